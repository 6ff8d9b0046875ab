"""Leave few detached pieces."""

from spatial_ops.goals.goal import Goal
from spatial_ops.plans.tallies import Tallies


class Detached(Goal):
    name = "detached"

    def value(self, plan: Tallies) -> float:
        return float((plan.pieces - 1).clip(min=0).sum())

    def is_served(self, plan: Tallies, without: Tallies) -> bool:
        """Not by a move that only keeps the plan from making a new piece."""
        today = Tallies(self.problem, self.problem.today)
        return bool((without.pieces.clip(max=today.pieces) > plan.pieces).any())

    @property
    def worth(self) -> float:
        return float(self.problem.students.sum() / len(self.problem.schools))

    def prices(self, worth: float) -> dict[str, float]:
        return {"piece": worth}
