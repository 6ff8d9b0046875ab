"""One set of schools to close, with its plan: what it costs, and who bears it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints, sum_by
from spatial_ops.findings import listed
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import CLOSED_SCHOOL, Problem
from spatial_ops.recommending.recommendation import Recommendation

BURDEN = ["group", "students", "share", "district_share", "percentile", "among"]


@dataclass(frozen=True, eq=False, repr=False)
class Closure(Recommendation):
    is_emptiest: bool = False
    rank: int | None = None  # None for the emptiest schools, where they are not among the best sets.
    price: float = np.nan
    burden: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=BURDEN))

    @property
    def close(self) -> list[str]:
        return self.problem.closed["school"].tolist()

    @property
    def title(self) -> str:
        return closure_title(self)

    @cached_property
    def today(self) -> Plan:
        return todays_plan(self.problem)

    @property
    def _displaced(self) -> Floats:
        """By unit: the residents."""
        return self.problem.students * (self.problem.today == CLOSED_SCHOOL)

    @property
    def students_displaced(self) -> float:
        return float(self._displaced.sum() + self.problem.transfers_displaced)

    @property
    def others_moved(self) -> float:
        return max(0.0, self.measures["students_moved"] - self.students_displaced)

    @property
    def savings(self) -> float | None:
        """None unless each of the schools has a cost."""
        total = self.problem.closed["cost"].astype(float).sum(skipna=False)
        return None if np.isnan(total) else float(total)

    @cached_property
    def displaced_trips(self) -> tuple[float, float] | None:
        """The mean trip of the closed zones' residents: today, and under the plan."""
        if not (self.problem.has_travel and self._displaced.any()):
            return None
        before, after = (np.average(plan.tallies.trips, weights=self._displaced) for plan in (self.today, self))
        return float(before), float(after)

    @cached_property
    def receivers(self) -> pd.DataFrame:
        """The schools that take the displaced, the one that takes the most first."""
        moves = self.moves[self.moves["from_school"].isin(self.close)]
        taken = moves.groupby("to_school")["students"].sum().sort_values(ascending=False, kind="stable")
        table = taken.rename_axis("school").reset_index()
        before, after = (plan.zones.set_index("school")["utilisation"] for plan in (self.today, self))
        return table.assign(
            name=table["school"].map(self.problem.school_names),
            utilisation_today=table["school"].map(before).fillna(0.0),
            utilisation=table["school"].map(after),
        )

    @property
    def figures(self) -> dict[str, float | None]:
        """Those that `measures` lacks."""
        before, after = self.displaced_trips or (None, None)
        return {
            "students_displaced": self.students_displaced,
            "transfers_displaced": self.problem.transfers_displaced,
            "others_moved": self.others_moved,
            "displaced_travel_today": before,
            "displaced_travel": after,
            "savings": self.savings,
            "price": self.price,
            "fewest_possible": self.fewest_possible,
        }


def closure_title(plan: Plan) -> str:
    return f"Close {listed(plan.problem.closed['name'])}"


def burden_of(problem: Problem, schools: Ints, peers: Ints, among: str) -> pd.DataFrame:
    """Each group's share of those who live in the closed zones, and its place among the peers'. Ties count half."""
    residents = sum_by(problem.today, problem.students, len(problem.schools))
    peers = peers[residents[peers].sum(axis=1) > 0]
    rows = []
    for group, counts in problem.groups.items() if residents[schools].any() else ():
        by_school = sum_by(problem.today, counts, len(problem.schools))
        share, others = (by_school[sets].sum(axis=-1) / residents[sets].sum(axis=-1) for sets in (schools, peers))
        ties: Flags = np.isclose(others, share, rtol=0)
        percentile = 100 * np.mean(np.where(ties, 0.5, others < share)) if len(peers) > 1 else np.nan
        rows.append((group, by_school[schools].sum(), share, counts.sum() / problem.students.sum(), percentile, among))
    return pd.DataFrame(rows, columns=BURDEN)
