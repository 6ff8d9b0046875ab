"""No unit moves to a school of other grades than its own."""

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags
from spatial_ops.notes import Note
from spatial_ops.plans.rule import PairRule


class SameSpan(PairRule):
    name = "mix_spans"

    def pairs(self) -> Flags | None:
        problem = self.problem
        if self.stated.mix_spans or "span" not in problem.schools or problem.schools["span"].nunique() < 2:
            return None
        span = pd.factorize(problem.schools["span"])[0]
        own = np.where((problem.today >= 0) & ~problem.must_move, span[problem.today.clip(min=0)], -1)[:, None]
        return (own != span) & (own >= 0) & (span >= 0)

    def fault(self, unit: int, school: int) -> tuple[float, Note]:
        problem = self.problem
        own, other = problem.schools["span"].iloc[[problem.today[unit], school]]
        return problem.students[unit], Note(
            "changes_span", span=own, school=problem.school_ids[school], other_span=other
        )


RULES = [SameSpan]
