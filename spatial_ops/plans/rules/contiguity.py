"""Each zone is in one piece. Unless the district says to repair them, today's detached pieces may stay."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.notes import Note
from spatial_ops.plans.pieces import detached, piece_counts
from spatial_ops.plans.rule import Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies


class Contiguity(Rule):
    name = "contiguity"
    is_waived = False

    @cached_property
    def may_stay(self) -> Flags:
        return detached(self.problem, self.problem.today) & (self.stated.detached != "repair")

    def constrain(self, constraints: Constraints) -> None:
        constraints.may_stay = self.may_stay

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        problem = self.problem
        counted = ~(self.may_stay & (plan.zone == problem.today)) & ~problem.water
        pieces = piece_counts(problem, plan.zone, among=counted)
        if (pieces > 1).any():
            loose = detached(problem, plan.zone) & counted
            for school in np.flatnonzero(pieces > 1).tolist():
                note = Note("in_pieces", school=problem.school_ids[school], pieces=plan.pieces[school])
                units = np.flatnonzero(loose & (plan.zone == school)).tolist()
                yield self.at_school(school, pieces[school] - 1, note, units)


RULES = [Contiguity]
