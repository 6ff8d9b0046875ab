"""Leave few small feeds and few split schools."""

from spatial_ops.goals.goal import Goal
from spatial_ops.plans.measures.feeders import feeder_splits, small_feeds
from spatial_ops.plans.tallies import Tallies


class Feeders(Goal):
    name = "feeders"

    @property
    def lack(self) -> str | None:
        return None if self.problem.adjacent_levels else "no level just below or above it has a current plan"

    def value(self, plan: Tallies) -> float:
        return float(small_feeds(plan) + feeder_splits(plan))

    @property
    def worth(self) -> float:
        return float(self.problem.students.sum() / len(self.problem.schools))

    def prices(self, worth: float) -> dict[str, float]:
        return {"small_feed": worth, "split": worth}
