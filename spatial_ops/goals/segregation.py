"""Spread a demographic group evenly over the zones."""

from spatial_ops.arrays import sum_by
from spatial_ops.findings import did_you_mean, some
from spatial_ops.goals.goal import Goal, least_sum
from spatial_ops.plans.rule import Constraints
from spatial_ops.plans.tallies import Tallies

_LEAST_GAP = 0.01  # Between the share of those who move and the district's.


class Segregation(Goal):
    name = "segregation"
    figure_code = "as_fine_index"

    @property
    def lack(self) -> str | None:
        groups = self.problem.groups
        if self.group not in groups:
            return f'it has no group "{self.group}". {did_you_mean(self.group, groups)}It has {some(groups) or "none"}'
        return None if self.group in self.problem.share_gaps else "the group holds all of its students or none"

    def value(self, plan: Tallies) -> float:
        return float(abs(plan.by_school(self.problem.share_gaps[self.group])).sum() / 2)

    @property
    def worth(self) -> float:
        students = self.problem.students.sum()
        share = self.problem.groups[self.group].sum() / students
        return float(students * share * (1 - share) / _LEAST_GAP)

    def prices(self, worth: float) -> dict[str, float]:
        return {"share_gap": worth / 2}

    def best_possible(self, constraints: Constraints) -> float:
        """The index is at least the sum of the gaps in any set of zones: here, those that have too many today."""
        problem = self.problem
        gaps = problem.share_gaps[self.group]
        has_too_many = sum_by(problem.today, gaps, len(problem.schools)) > 0
        return max(0.0, least_sum(constraints, gaps[:, None] * has_too_many))
