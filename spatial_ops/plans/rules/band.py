"""Each school is within its band, this year and in the forecasts."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import outside
from spatial_ops.plans.rule import Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies
from spatial_ops.plans.years import when


class Band(Rule):
    name = "utilisation"

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """By year and school."""
        return self.problem.band_by_year(self.stated.utilisation)

    def constrain(self, constraints: Constraints) -> None:
        constraints.low, constraints.high = self.ends

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        """A school has one for this year, and one, called `forecast`, for its worst later year."""
        problem = self.problem
        low, high = self.ends
        utilisation = problem.enrolment.utilisation(plan.zone)
        excess = outside(utilisation, low, high)
        cells = [(0, school) for school in np.flatnonzero(excess[0]).tolist()]
        cells += [(1 + int(later.argmax()), school) for school, later in enumerate(excess[1:].T) if later.any()]
        for cell in cells:
            year, school = cell
            is_under = utilisation[cell] < low[cell]
            side = Note("under_the_band", end=low[cell]) if is_under else Note("over_the_band", end=high[cell])
            about = {"school": problem.school_ids[school], "utilisation": utilisation[cell], "side": side}
            if year:
                years = problem.enrolment.years
                is_outside = excess[1:, school] > 0
                code = "will_long_be_outside" if is_outside.sum() > 1 else "will_be_outside"
                note = Note(code, year=years[year], when=when(years[1:], is_outside.tolist()), **about)
                yield self.at_school(school, excess[cell], note)._replace(rule="forecast")
            else:
                students = math.ceil(excess[cell] * problem.capacity[school] - 1e-6)
                yield self.at_school(school, excess[cell], Note("is_outside", students=students, **about))

    def waiver(self, breaches: list[Breach]) -> Note:
        return Note("band_widened", schools=len({breach.school for breach in breaches}))


RULES = [Band]
