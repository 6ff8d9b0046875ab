"""A reversible chain over the ways to make a move, by simulated tempering.

It flips one node at a time, and climbs a ladder on which the limits on students and border loosen, so that it can trade
one patch of units for another. Draws are kept only on the first rung, and inside the window.
"""

import math
from typing import Any

import numpy as np

from spatial_ops.arrays import Flags, Records
from spatial_ops.auditing.moves.move import FALL_EDGES, Move, TwoZones, WayWindow
from spatial_ops.auditing.moves.walker import FlippingWay, flip, may_flip, new_walker, note_way
from spatial_ops.kernel.jit import compiled, inlined
from spatial_ops.kernel.model import record
from spatial_ops.kernel.rng import below, uniform

_RUNGS = 10
_SPREADS = (0.02, 0.2)  # Of the bell beyond the window, on the first rung and the last, as shares of the flow.
_LOOSEST = 4.0  # How many times slower the last rung's weight falls with the border.
_CLIMB_EVERY = 16  # Steps.
_GAINS = (3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4)

# `handicap` is learnt, so that the chain spends equally long on each rung.
RUNG = record(spread="f8", fall="f8", handicap="f8")


class Chain:
    def __init__(self, move: Move, seed: int, gives_back: bool = False) -> None:
        self.move = move
        self.rungs = np.zeros(_RUNGS, RUNG)
        self.rungs["spread"] = move.tested.most * np.geomspace(*_SPREADS, _RUNGS)
        self.rungs["fall"] = FALL_EDGES * move.edge * np.geomspace(1, _LOOSEST, _RUNGS)
        self.walker = new_walker(move, seed, gives_back)
        self.walker.totals["rung"] = gives_back * (_RUNGS - 1)

    def tune(self, steps: int) -> None:
        for gain in _GAINS:
            self._run(1, steps // len(_GAINS), gain)

    def draw(self, looks: int, steps: int) -> Flags:
        """Looks after each so many steps. A row for each look that found it on the first rung, and in the window."""
        return self._run(looks, steps, 0.0)

    def _run(self, looks: int, steps: int, gain: float) -> Flags:
        move = self.move
        ways = np.zeros((looks, len(move.zones.free)), bool)
        return ways[: _walk(move.zones, self.walker, self.rungs, move.shown, move.tested.border, steps, gain, ways)]


@compiled
def _walk(
    zones: TwoZones,
    walker: FlippingWay,
    rungs: Records,
    window: WayWindow,
    flat_to: float,
    steps: int,
    gain: float,
    ways: Flags,
) -> int:
    """Borders up to `flat_to` are equally likely. Returns the number of rows filled."""
    totals = walker.totals[0]
    found = 0
    for _ in range(len(ways)):
        for _ in range(steps):
            if below(walker, _CLIMB_EVERY) and totals.frontier_size:
                _try_flip(zones, walker, rungs, window, flat_to)
            else:
                _try_climb(walker, rungs, window, flat_to, gain)
        if totals.rung == 0 and window.fewest <= totals.students <= window.most and totals.border <= window.border:
            note_way(zones, walker.sides, ways, found)
            found += 1
    return found


@inlined
def _energy(rung: Any, window: WayWindow, flat_to: float, students: float, border: float) -> float:
    beyond = max(window.fewest - students, students - window.most, 0.0) / rung.spread
    return beyond * beyond / 2 + max(border - flat_to, 0.0) / rung.fall + rung.handicap


@inlined
def _accepts(walker: FlippingWay, rise: float) -> bool:
    return rise <= 0 or (rise < 30 and uniform(walker) < math.exp(-rise))


@inlined
def _try_climb(walker: FlippingWay, rungs: Records, window: WayWindow, flat_to: float, gain: float) -> None:
    totals = walker.totals[0]
    other = totals.rung + 2 * below(walker, 2) - 1
    if 0 <= other < len(rungs):
        there = _energy(rungs[other], window, flat_to, totals.students, totals.border)
        here = _energy(rungs[totals.rung], window, flat_to, totals.students, totals.border)
        if _accepts(walker, there - here):
            totals.rung = other
    rungs[totals.rung].handicap += gain


@inlined
def _try_flip(zones: TwoZones, walker: FlippingWay, rungs: Records, window: WayWindow, flat_to: float) -> None:
    totals = walker.totals[0]
    node = walker.frontier[below(walker, totals.frontier_size)]
    rung = rungs[totals.rung]
    students = totals.students + (1 - 2 * walker.sides[node]) * zones.students[node]
    after = _energy(rung, window, flat_to, students, totals.border + walker.growth[node])
    before = _energy(rung, window, flat_to, totals.students, totals.border)
    if _accepts(walker, after - before) and may_flip(zones, walker, node):
        # Hastings' correction, as a second test: from a larger frontier, the way back is less likely to be proposed.
        largest = totals.frontier_size / uniform(walker)
        flip(zones, walker, node)
        if totals.frontier_size > largest:
            flip(zones, walker, node)
