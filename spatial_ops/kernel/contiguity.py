"""Whether a zone stays in one piece without one of its nodes.

Three tests, cheapest first. A node whose neighbours in its zone are linked to each other can go. A node found to
split its zone still does, until a neighbour flips or the zone gains a loop. The rest need a search.
"""

from numba.cpython.unsafe.numbers import trailing_zeros

from spatial_ops.arrays import Ints, Records
from spatial_ops.kernel.fronts import new_visit, nodes_cut_off, start_beside
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.model import RING_BITS, Model
from spatial_ops.kernel.state import State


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
    visit = new_visit(totals, fronts)
    scratch[index].seen = visit
    started = start_beside(nodes, arcs, zone, scratch, fronts, visit, index, 0)
    return nodes_cut_off(nodes, arcs, zone, scratch, fronts, visit, started, 1) == 0
