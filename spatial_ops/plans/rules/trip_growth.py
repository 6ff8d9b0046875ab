"""No unit's trip grows by more than a share of today's."""

from functools import cached_property

import numpy as np

from spatial_ops.arrays import Flags, Floats, at_own_school
from spatial_ops.findings import refusal
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.rule import Constraints, PairRule
from spatial_ops.settings import SETTINGS_FILE


class TripGrowth(PairRule):
    """It does not bind a unit that cannot keep its school: beside one that closes, any trip would break it."""

    name = "max_trip_growth"
    against_a_lock = "that is a longer trip than {} allows"

    @cached_property
    def today(self) -> Floats:
        problem = self.problem
        return np.where(
            (problem.today < 0) | problem.must_move, np.inf, at_own_school(problem.all_trips, problem.today)
        )

    def pairs(self) -> Flags | None:
        if (growth := self.stated.max_trip_growth) is None:
            return None
        if not self.problem.has_travel:
            cause = "trips need coordinates or a travel table, and this level has neither"
            raise refusal(SETTINGS_FILE, f"[rules] {self.name}", cause, "Give polygons, or a table.")
        return self.problem.all_trips > (1 + growth + TOLERANCE) * self.today[:, None]

    def constrain(self, constraints: Constraints) -> None:
        super().constrain(constraints)
        if self.forbidden is not None and len(self.problem.closed):
            constraints.notes.append(Note("growth_does_not_bind"))

    def fault(self, unit: int, school: int) -> tuple[float, Note]:
        before, after = self.today[unit], self.problem.all_trips[unit, school]
        growth = self.stated.max_trip_growth or 0.0
        return after - (1 + growth) * before, Note("trip_grows", before=before, after=after, limit=growth)


RULES = [TripGrowth]
