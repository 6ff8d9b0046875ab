"""A unit that can walk to today's school attends one to which it can walk."""

from spatial_ops.arrays import Flags
from spatial_ops.plans.rule import PairRule


class KeepWalkers(PairRule):
    name = "keep_walkers"

    def pairs(self) -> Flags | None:
        problem = self.problem
        if not self.stated.keep_walkers or problem.can_walk is None:
            return None
        return (problem.walkers & ~problem.must_move)[:, None] & ~problem.can_walk

    def in_words(self, unit: int, school: int) -> tuple[float, str]:
        problem = self.problem
        today = problem.names[problem.today[unit]]
        return problem.students[unit], f"can walk to {today}, and not to {problem.names[school]}"


RULES = [KeepWalkers]
