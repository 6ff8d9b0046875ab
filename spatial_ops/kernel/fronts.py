"""The one search for what a zone would lose with some of its nodes. A flip has one such node, and a group several.

It starts a front at each of their neighbours, and moves all in step until they have met or run out. So its cost is
that of the smaller parts, or of the shortest way round, however large the zone.

In `scratch.seen`, the nodes that leave have the visit's own stamp, and a node that front F reached has 1 + F more.
"""

import numpy as np

from spatial_ops.arrays import Ints, Records
from spatial_ops.kernel.jit import inlined

REST = -1  # The part of a zone whose front never ran out.
_PARENT, _WAITING, _DONE = 0, 1, 2  # Of a front: the one that it joined, its nodes in the queue, and those past it.


def new_fronts(most: int) -> Ints:
    return np.zeros((most + 1, 3), np.int32)


@inlined
def new_visit(totals: Records, fronts: Ints) -> int:
    """A stamp above all that are in use."""
    totals[0].visit += len(fronts)
    return totals[0].visit


@inlined
def start_beside(
    nodes: Records, arcs: Records, zone: Ints, scratch: Records, fronts: Ints, visit: int, index: int, started: int
) -> int:
    """A front at each neighbour that this node leaves behind. Returns how many there now are."""
    for arc in range(nodes[index].first_arc, nodes[index].end_link):
        head = arcs[arc].head
        if zone[head] == zone[index] and scratch[head].seen < visit:
            scratch[head].seen = visit + 1 + started
            scratch[started].queue = head
            fronts[started, _PARENT] = started
            fronts[started, _WAITING] = 1
            fronts[started, _DONE] = 0
            started += 1
    return started


@inlined
def nodes_cut_off(
    nodes: Records, arcs: Records, zone: Ints, scratch: Records, fronts: Ints, visit: int, started: int, enough: int
) -> int:
    """Those of the fronts that run out while another goes on. It stops once it has found `enough`."""
    school = zone[scratch[0].queue]
    stamp = visit + 1
    apart = end = started
    cut_off = position = 0
    while apart > 1 and cut_off < enough:
        current = scratch[position].queue
        position += 1
        front = _root(fronts, scratch[current].seen - stamp)
        before = end
        for arc in range(nodes[current].first_arc, nodes[current].end_link):
            head = arcs[arc].head
            seen = scratch[head].seen
            # Without branches: which neighbours are in the zone is too random to predict.
            is_new = (zone[head] == school) & (seen < visit)
            scratch[end].queue = head
            scratch[head].seen = seen + is_new * (stamp + front - seen)
            end += is_new
            if (seen >= stamp) & (fronts[max(seen - stamp, 0), _PARENT] != front):
                apart -= _join(fronts, front, _root(fronts, seen - stamp))
        fronts[front, _WAITING] += end - before - 1
        fronts[front, _DONE] += 1
        if apart > 1 and fronts[front, _WAITING] == 0:
            cut_off += fronts[front, _DONE]
            apart -= 1
    return cut_off


@inlined
def part_of(scratch: Records, fronts: Ints, visit: int, node: int) -> int:
    """After the search: the node's front if that ran out, and otherwise REST."""
    if scratch[node].seen < visit:
        return REST
    front = _root(fronts, scratch[node].seen - visit - 1)
    return REST if fronts[front, _WAITING] else front


@inlined
def size_of(fronts: Ints, part: int) -> int:
    """Of one that ran out."""
    return fronts[part, _DONE]


@inlined
def _join(fronts: Ints, front: int, other: int) -> bool:
    """Returns whether they were two."""
    if other != front:
        fronts[other, _PARENT] = front
        fronts[front, _WAITING] += fronts[other, _WAITING]
        fronts[front, _DONE] += fronts[other, _DONE]
    return other != front


@inlined
def _root(fronts: Ints, front: int) -> int:
    while fronts[front, _PARENT] != front:
        fronts[front, _PARENT] = fronts[fronts[front, _PARENT], _PARENT]  # Shortens the way for next time.
        front = fronts[front, _PARENT]
    return front
