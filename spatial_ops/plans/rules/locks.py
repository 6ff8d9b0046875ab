"""Units that must attend a given school: those listed, those moved lately, and detached pieces that are kept."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.notes import Note
from spatial_ops.plans.pieces import detached
from spatial_ops.plans.rule import STATED_LOCK, Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies


class Locks(Rule):
    name = "locked"

    @cached_property
    def listed(self) -> list[tuple[int, int]]:
        return self.problem.pairs_in(self.stated.locked)

    @cached_property
    def recent(self) -> Flags:
        return self.problem.units["recently_moved"].to_numpy(bool)

    @cached_property
    def kept(self) -> Flags:
        """But for the units that must go elsewhere."""
        problem = self.problem
        kept = detached(problem, problem.today) & ~problem.must_move & (self.stated.detached == "keep")
        kept[[unit for unit, school in self.listed if problem.today[unit] != school]] = False
        return kept

    @cached_property
    def locks(self) -> dict[tuple[int, int], Note]:
        """By unit and school: the reason."""
        today = self.problem.today
        found = dict.fromkeys(self.listed, STATED_LOCK)
        staying = {"moved_recently": self.recent & ~self.problem.must_move & (today >= 0), "kept_piece": self.kept}
        for reason, units in staying.items():
            for unit in np.flatnonzero(units).tolist():
                found.setdefault((unit, int(today[unit])), Note(reason))
        return found

    def constrain(self, constraints: Constraints) -> None:
        constraints.kept = self.kept
        for (unit, school), reason in self.locks.items():
            constraints.lock(unit, school, reason)
        if released := int((self.recent & self.problem.must_move).sum()):
            constraints.notes.append(Note("must_move_again", units=released))

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        for (unit, school), reason in self.locks.items():
            if plan.zone[unit] != school:
                note = Note("should_attend", school=self.problem.school_ids[school], reason=reason)
                yield self.at_unit(unit, school, self.problem.students[unit], note)


RULES = [Locks]
