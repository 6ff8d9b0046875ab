"""A unit that can walk to today's school attends one to which it can walk."""

from spatial_ops.arrays import Flags
from spatial_ops.notes import Note
from spatial_ops.plans.rule import PairRule


class KeepWalkers(PairRule):
    name = "keep_walkers"

    def pairs(self) -> Flags | None:
        problem = self.problem
        if not self.stated.keep_walkers or problem.can_walk is None:
            return None
        return (problem.walkers & ~problem.must_move)[:, None] & ~problem.can_walk

    def fault(self, unit: int, school: int) -> tuple[float, Note]:
        problem = self.problem
        today, planned = problem.school_ids[[problem.today[unit], school]]
        return problem.students[unit], Note("cannot_walk", today=today, school=planned)


RULES = [KeepWalkers]
