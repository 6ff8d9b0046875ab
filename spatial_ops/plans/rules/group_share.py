"""A demographic group's share of each zone's students is within a band."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Floats, sum_by
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.rule import GROUP_SHARE, Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies


class GroupShare(Rule):
    name = GROUP_SHARE

    @cached_property
    def surpluses(self) -> list[tuple[str, Note, Floats]]:
        """For each end of each band, and by unit: the students by which it passes that end. They add up over a zone."""
        found = []
        students = self.problem.students
        for name, (low, high) in self.stated.group_share.items():
            if (group := self.problem.groups.get(name)) is None:
                continue
            if low > 0:
                found.append((name, Note("under_the_share", end=100 * low), low * students - group))
            if high < 1:
                found.append((name, Note("over_the_share", end=100 * high), group - high * students))
        return found

    def constrain(self, constraints: Constraints) -> None:
        if named := list(self.stated.group_share):
            code = "rule_looks_at_groups" if self.problem.groups else "group_share_does_not_apply"
            constraints.notes.append(Note(code, groups=named))
        if self.surpluses:
            constraints.surpluses = np.array([by_unit for _, _, by_unit in self.surpluses])
            constraints.most_surplus = np.zeros((len(self.surpluses), len(self.problem.schools)))

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        """The note has no figure, since it may be published."""
        problem = self.problem
        for group, side, by_unit in self.surpluses:
            surplus = sum_by(plan.zone, by_unit, len(problem.schools))
            for school in np.flatnonzero(surplus > TOLERANCE * problem.capacity).tolist():
                note = Note("share_is_outside", group=group, school=problem.school_ids[school], side=side)
                yield self.at_school(school, surplus[school] / plan.zoned[school], note)

    def waiver(self, breaches: list[Breach]) -> Note:
        return Note("share_widened", schools=len({breach.school for breach in breaches}))


RULES = [GroupShare]
