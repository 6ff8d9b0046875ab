"""What a plan does to the students of the schools that it closes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import CLOSED_SCHOOL


def moved_to_make_room(plan: Plan) -> Flags:
    """The units that move though their school stays open."""
    return plan.tallies.is_moved & (plan.problem.today != CLOSED_SCHOOL)


@dataclass(frozen=True, eq=False)
class Displacement:
    plan: Plan

    @property
    def schools(self) -> list[str]:
        return self.plan.problem.closed["school"].tolist()

    @property
    def units(self) -> Flags:
        return self.plan.problem.today == CLOSED_SCHOOL

    @cached_property
    def _today(self) -> Plan:
        return todays_plan(self.plan.problem)

    @property
    def transfers(self) -> float:
        return float(self.plan.problem.closed["transfers_in"].sum())

    @property
    def students(self) -> float:
        return float(self.plan.problem.students @ self.units + self.transfers)

    @property
    def others_moved(self) -> float:
        return float(self.plan.tallies.moved @ ~self.units + self.plan.problem.transfers.moved - self.transfers)

    @property
    def savings(self) -> float | None:
        """None unless each of the schools has a cost."""
        total = self.plan.problem.closed["cost"].astype(float).sum(skipna=False)
        return None if np.isnan(total) else float(total)

    @cached_property
    def trips(self) -> tuple[float, float] | None:
        """The mean trip of those who live in the closed zones: today, and under the plan."""
        weights = self.plan.problem.students * self.units
        if not (self.plan.problem.has_travel and weights.any()):
            return None
        before, after = (np.average(plan.tallies.trips, weights=weights) for plan in (self._today, self.plan))
        return float(before), float(after)

    @cached_property
    def receivers(self) -> pd.DataFrame:
        """The schools that take the displaced, the one that takes the most first."""
        moves = self.plan.moves[self.plan.moves["from_school"].isin(self.schools)]
        taken = moves.groupby("to_school")["students"].sum().sort_values(ascending=False, kind="stable")
        table = taken.rename_axis("school").reset_index()
        before, after = (plan.zones.set_index("school")["utilisation"] for plan in (self._today, self.plan))
        return table.assign(
            name=table["school"].map(self.plan.problem.school_names),
            utilisation_today=table["school"].map(before).fillna(0.0),
            utilisation=table["school"].map(after),
        )

    @property
    def figures(self) -> dict[str, float | None]:
        before, after = self.trips or (None, None)
        return {
            "students_displaced": self.students,
            "transfers_displaced": self.transfers,
            "residents_displaced": float(self.plan.problem.residents @ self.units),
            "others_moved": self.others_moved,
            "displaced_travel_today": before,
            "displaced_travel": after,
            "savings": self.savings,
        }
