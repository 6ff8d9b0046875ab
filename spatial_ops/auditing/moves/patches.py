"""Ways as a person might draw them without looking: one patch, grown from anywhere on the border.

Most of all the ways are made of several patches, and lie where the units are smallest. Beside those alone, any single
patch in a neighbourhood of its own would look unusual.
"""

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.auditing.moves.move import STAYS, Move, TwoZones, WayWindow
from spatial_ops.auditing.moves.walker import FlippingWay, flip, may_flip, new_walker, note_way
from spatial_ops.kernel.jit import compiled, inlined
from spatial_ops.kernel.rng import below, uniform

RAGGED, TIDY = 1, 3  # At each step, a patch takes the best for its border of this many units.
_FRESH_STARTS = 20  # For a patch that can grow no further.


def patches(move: Move, seed: int, tries: int, choices: int) -> Flags:
    """A row for each try that ends with about as many students as the move."""
    walker = new_walker(move, seed, gives_back=True)
    beside = np.zeros(len(move.zones.model.arcs) + 1, np.int64)
    taken = np.zeros(len(move.sides), np.int64)
    ways = np.zeros((tries, len(move.zones.free)), bool)
    return ways[: _grow_each(move.zones, walker, move.tested, choices, beside, taken, ways)]


@compiled
def _grow_each(
    zones: TwoZones, walker: FlippingWay, window: WayWindow, choices: int, beside: Ints, taken: Ints, ways: Flags
) -> int:
    found = 0
    for _ in range(len(ways) if walker.totals[0].frontier_size else 0):
        students = window.fewest + uniform(walker) * (window.most - window.fewest) / 2
        size = _grow(zones, walker, students, choices, beside, taken)
        if window.fewest <= walker.totals[0].students <= window.most:
            note_way(zones, walker.sides, ways, found)
            found += 1
        for position in range(size):
            flip(zones, walker, taken[position])
    return found


@inlined
def _grow(zones: TwoZones, walker: FlippingWay, students: float, choices: int, beside: Ints, taken: Ints) -> int:
    """Returns how many nodes it has `taken`. `beside` lists those next to them, once for each link."""
    totals = walker.totals[0]
    size = waiting = starts = 0
    while totals.students < students and (waiting or starts < _FRESH_STARTS):
        if not waiting:
            beside[0] = walker.frontier[below(walker, totals.frontier_size)]
            waiting = 1
            starts += 1
        place = below(walker, waiting)
        for _ in range(choices - 1):
            other = below(walker, waiting)
            if walker.growth[beside[other]] < walker.growth[beside[place]]:
                place = other
        node = beside[place]
        waiting -= 1
        beside[place] = beside[waiting]
        if walker.sides[node] == STAYS and not zones.model.nodes[node].locked and may_flip(zones, walker, node):
            flip(zones, walker, node)
            taken[size] = node
            size += 1
            for arc in range(zones.model.nodes[node].first_arc, zones.model.nodes[node].end_link):
                beside[waiting] = zones.model.arcs[arc].head
                waiting += walker.sides[beside[waiting]] == STAYS
    return size
