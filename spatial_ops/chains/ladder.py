"""Forest walks on a ladder of ever looser limits, whose neighbouring rungs trade plans: parallel tempering.

The first rung gives the draws. The others let a plan cross to where the walk alone cannot. One rung is the plain walk.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.chains.energy import Limits, energy
from spatial_ops.chains.forest import Forest, new_forest, sums_of, walk
from spatial_ops.chains.terrain import Terrain
from spatial_ops.kernel.jit import compiled, inlined
from spatial_ops.kernel.model import record
from spatial_ops.kernel.rng import derive, uniform

# Which forest is on it; the trades that it offered to the next rung, and the sum of their chances of refusal; and, on
# the first rung, the plans that have arrived from the last.
RUNG = record(forest="i8", offers="i8", refusals="f8", arrivals="i8")


class Ladder(NamedTuple):
    forests: Forest  # Each array has a further first axis.
    limits: Floats  # A row of `Limits` for each rung.
    rungs: Records
    was_last: Flags  # By forest: it has been on the last rung since it was on the first.

    @property
    def plans(self) -> Ints:
        """By rung."""
        return self.forests.zone[self.rungs["forest"]]


def new_ladder(terrain: Terrain, limits: Sequence[Limits], plans: Ints, seed: int) -> Ladder:
    """A rung for each of the limits, which starts from the plan in the same place."""
    forests = [new_forest(terrain, plan, derive(seed, rung)) for rung, plan in enumerate(plans)]
    arrays = (np.stack(same, dtype=same[0].dtype) for same in zip(*forests, strict=True))
    rungs = np.zeros(len(limits), RUNG)
    rungs["forest"] = np.arange(len(limits))
    return Ladder(Forest(*arrays), np.array(limits, float), rungs, np.zeros(len(limits), bool))


def draw(terrain: Terrain, ladder: Ladder, draws: int, turns: int, steps: int) -> Ints:
    """A row for the first rung's plan after each so many turns. In a turn, every rung takes `steps` and may trade."""
    zones = np.zeros((draws, ladder.forests.zone.shape[1]), np.int16)
    _fill(terrain, ladder, turns, steps, zones)
    return zones


@compiled
def _fill(terrain: Terrain, ladder: Ladder, turns: int, steps: int, zones: Ints) -> None:
    rungs = ladder.rungs
    for row in range(len(zones)):
        for turn in range(turns):
            for rung in range(len(rungs)):
                walk(terrain, _forest_on(ladder, rung), _limits_on(ladder, rung), steps)
            # Even and odd pairs take turns, so that a plan keeps its direction along the ladder.
            for rung in range((row * turns + turn) % 2, len(rungs) - 1, 2):
                _offer_trade(ladder, rung)
            _count_arrival(ladder)
        for node in range(zones.shape[1]):
            zones[row, node] = ladder.forests.zone[rungs[0].forest, node]


@inlined
def _forest_on(ladder: Ladder, rung: int) -> Forest:
    every = ladder.forests
    own = ladder.rungs[rung].forest
    return Forest(
        every.zone[own],
        every.parent[own],
        every.attending[own],
        every.totals[own],
        every.is_waiting[own],
        every.patch[own],
    )


@inlined
def _limits_on(ladder: Ladder, rung: int) -> Limits:
    row = ladder.limits[rung]
    return Limits(row[0], row[1], row[2], row[3], row[4])


@inlined
def _offer_trade(ladder: Ladder, rung: int) -> None:
    stricter = _limits_on(ladder, rung)
    looser = _limits_on(ladder, rung + 1)
    ours = sums_of(_forest_on(ladder, rung))
    theirs = sums_of(_forest_on(ladder, rung + 1))
    rise = energy(stricter, theirs) - energy(stricter, ours) + energy(looser, ours) - energy(looser, theirs)
    chance = math.exp(-max(rise, 0.0))
    upper = ladder.rungs[rung]
    lower = ladder.rungs[rung + 1]
    upper.offers += 1
    upper.refusals += 1 - chance
    if uniform(_forest_on(ladder, rung)) < chance:
        upper.forest, lower.forest = lower.forest, upper.forest


@inlined
def _count_arrival(ladder: Ladder) -> None:
    first = ladder.rungs[0]
    first.arrivals += ladder.was_last[first.forest]
    ladder.was_last[ladder.rungs[len(ladder.rungs) - 1].forest] = True
    ladder.was_last[first.forest] = False
