"""Shorten the mean trip."""

from spatial_ops.goals.goal import Goal, least_sum
from spatial_ops.plans.measures.travel import mean_travel
from spatial_ops.plans.rule import Constraints
from spatial_ops.plans.tallies import Tallies

_LEAST_SAVING = 0.02  # For each student moved, as a share of the trip along a mean zone's radius.


class Travel(Goal):
    name = "travel"
    figure_code = "as_trip"

    @property
    def lack(self) -> str | None:
        return None if self.problem.has_travel else "it has no coordinates and no travel table"

    def value(self, plan: Tallies) -> float:
        return float(mean_travel(plan))

    @property
    def worth(self) -> float:
        return float(self.problem.students.sum() / (_LEAST_SAVING * self.problem.travel_scale))

    def prices(self, worth: float) -> dict[str, float]:
        return {"metre": worth / self.problem.students.sum(), "distance": 0.0, "travel": 0.0}

    def best_possible(self, constraints: Constraints) -> float:
        students = self.problem.students
        return least_sum(constraints, self.problem.all_trips * (students / students.sum())[:, None])
