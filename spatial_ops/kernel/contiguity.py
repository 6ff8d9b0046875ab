"""Whether a zone stays in one piece without one of its nodes.

Three tests, cheapest first. A node whose neighbours in its zone are linked to each other can go. A node found to
split its zone still does, until a neighbour flips or the zone gains a loop. The rest need a search.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from spatial_ops.arrays import Ints, Records
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.model import RING_BITS, Model
from spatial_ops.kernel.state import State

_PARENT = 0
_OPEN = 1


@inlined
def known_to_split(state: State, index: int) -> bool:
    return state.scratch[index].splits == state.zones[state.zone[index]].epoch


@inlined
def stays_connected(model: Model, state: State, index: int) -> bool:
    if known_to_split(state, index):
        return False
    if neighbours_are_linked(model, state.zone, index):
        return True
    if fronts_meet(model.nodes, model.arcs, state.zone, state.scratch, state.fronts, state.totals, index):
        return True
    state.scratch[index].splits = state.zones[state.zone[index]].epoch
    return False


@inlined
def neighbours_are_linked(model: Model, zone: Ints, index: int) -> bool:
    """Whether the node's neighbours in its zone reach each other without any other node."""
    node = model.nodes[index]
    same = 0
    if node.end_link - node.first_arc > RING_BITS:
        return False
    for arc in range(node.first_arc, node.end_link):
        same |= int(zone[model.arcs[arc].head] == zone[index]) << (arc - node.first_arc)
    return _linked_run(model.arcs, node.first_arc, same) == same


@inlined
def _linked_run(arcs: Records, first_arc: int, among: int) -> int:
    """The neighbours in the mask `among` that its lowest one reaches through the others."""
    reached = waiting = among & -among
    while waiting:
        new = arcs[first_arc + trailing_zeros(waiting)].ring & among & ~reached
        reached |= new
        waiting = (waiting & (waiting - 1)) | new
    return reached


@outlined
def fronts_meet(
    nodes: Records, arcs: Records, zone: Ints, scratch: Records, fronts: Ints, totals: Records, index: int
) -> bool:
    """Search from all the node's neighbours in step, until the fronts have all met or one runs out.

    So the cost is that of the smaller side of a split, or of the shortest way round.
    """
    node = nodes[index]
    school = zone[index]
    stamp = totals[0].visit + 1
    totals[0].visit += len(fronts)
    end = 0
    for arc in range(node.first_arc, node.end_link):
        head = arcs[arc].head
        if zone[head] == school:
            scratch[head].seen = stamp + end
            scratch[end].queue = head
            fronts[end, _PARENT] = end
            fronts[end, _OPEN] = 1
            end += 1
    apart = end
    position = 0
    while apart > 1:
        current = scratch[position].queue
        position += 1
        front = _root(fronts, scratch[current].seen - stamp)
        before = end
        for arc in range(nodes[current].first_arc, nodes[current].end_link):
            head = arcs[arc].head
            seen = scratch[head].seen
            # Without branches: which neighbours are in the zone is too random to predict.
            is_new = (zone[head] == school) & (head != index) & (seen < stamp)
            scratch[end].queue = head
            scratch[head].seen = seen + is_new * (stamp + front - seen)
            end += is_new
            if (seen >= stamp) & (fronts[max(seen - stamp, 0), _PARENT] != front):
                other = _root(fronts, seen - stamp)
                if other != front:
                    fronts[other, _PARENT] = front
                    fronts[front, _OPEN] += fronts[other, _OPEN]
                    apart -= 1
        fronts[front, _OPEN] += end - before - 1
        if apart > 1 and fronts[front, _OPEN] == 0:
            return False
    return True


@inlined
def _root(fronts: Ints, front: int) -> int:
    while fronts[front, _PARENT] != front:
        front = fronts[front, _PARENT]
    return front
