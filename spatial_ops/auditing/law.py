"""The law from which the forest walk draws a set of alternatives, and the looser laws that help it to mix."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.chains.energy import STRICT, Limits
from spatial_ops.chains.ladder import Ladder, draw
from spatial_ops.chains.terrain import Burden, Terrain, terrain_of
from spatial_ops.kernel.space import Space
from spatial_ops.plans.problem import Problem

# The band's tolerance is the smaller of these shares of a typical unit and of a typical school. Loosest, the larger.
_BAND_UNITS, _BAND_SEATS = 0.5, 0.02
_LOOSEST_BAND_UNITS, _LOOSEST_BAND_SEATS = 2.0, 0.05
_FIRST_GIVE = 0.25  # Of a unit's burden: the ceiling's tolerance, as soon as it has any.
_LOOSEST_MISFIT = 3.0  # Times its tolerance.
_SHORTEST_SWEEP = 50
_TRADES_A_SWEEP = 4


def typical_unit(problem: Problem) -> float:
    """The students in the median unit, of those that have any."""
    return float(np.median(problem.students[problem.students > 0]))


@dataclass(frozen=True, eq=False)
class Law:
    """The plans of a space under a ceiling on their burden, each as likely as its forests are many."""

    problem: Problem
    space: Space
    burden: Burden
    ceiling: float
    unit_burden: float  # About what one unit changes it by.
    room: float  # About how far the loosest law passes the ceiling.
    misfit: float = np.inf
    misfit_tolerance: float = STRICT

    @cached_property
    def terrain(self) -> Terrain:
        return terrain_of(self.space, self.burden)

    @property
    def sweep(self) -> int:
        return max(_SHORTEST_SWEEP, len(self.terrain.links))

    @property
    def band_tolerance(self) -> float:
        """In students. Without any, schools at the ends of their bands could pass nobody on."""
        return min(_BAND_UNITS * typical_unit(self.problem), _BAND_SEATS * float(self.problem.capacity.mean()))

    def limits(self, looseness: float = 0.0) -> Limits:
        """From 0, which is the law itself, to 1."""
        if not looseness:
            return Limits(self.ceiling, STRICT, self.misfit, self.misfit_tolerance, self.band_tolerance)
        problem = self.problem
        widest_band = max(_LOOSEST_BAND_UNITS * typical_unit(problem), _LOOSEST_BAND_SEATS * problem.capacity.mean())
        widest_burden = math.sqrt(self.unit_burden * max(self.unit_burden, self.room))
        return Limits(
            self.ceiling,
            _between(_FIRST_GIVE * self.unit_burden, widest_burden, looseness),
            self.misfit,
            self.misfit_tolerance * _LOOSEST_MISFIT**looseness,
            _between(self.band_tolerance, widest_band, looseness),
        )

    def draw(self, ladder: Ladder, draws: int, sweeps: int) -> Ints:
        """Plans of nodes, with so many sweeps of each rung before each."""
        turns = _TRADES_A_SWEEP if len(ladder.rungs) > 1 else 1
        return draw(self.terrain, ladder, draws, sweeps * turns, self.sweep // turns)

    def is_under_the_ceiling(self, zone: Ints) -> bool:
        """Of a plan of nodes."""
        return bool(self.terrain.burdens[zone, np.arange(len(zone))].sum() <= self.ceiling)


def _between(first: float, last: float, share: float) -> float:
    return first * (last / first) ** share
