"""Each unit has a school, and each school has a zone, in which it stands."""

from collections.abc import Iterator

import numpy as np

from spatial_ops.notes import Note
from spatial_ops.plans.pieces import holds_school
from spatial_ops.plans.rule import Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies


class OwnUnit(Rule):
    name = "own_unit"
    is_waived = False

    def constrain(self, constraints: Constraints) -> None:
        """Where schools share a unit, any of them may have it, so it has no lock."""
        sites = self.problem.sites
        for school in np.flatnonzero(np.bincount(sites)[sites] == 1).tolist():
            constraints.lock(int(sites[school]), school, Note("own_unit"))

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        for school in np.flatnonzero(~holds_school(self.problem, plan.zone)).tolist():
            own = self.problem.school_ids[school]
            site = [int(self.problem.sites[school])]
            if plan.units[school]:
                yield self.at_school(school, 1, Note("stands_outside", school=own), site)
            else:
                yield self.at_school(school, 1, Note("has_no_zone", school=own), site)._replace(rule="no_zone")


class SchoolForAll(Rule):
    name = "no_school"
    is_waived = False

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        problem = self.problem
        if units := np.flatnonzero((plan.zone < 0) & ~problem.water).tolist():
            code = "without_school" if problem.is_lived_in[units].any() else "empty_without_school"
            note = Note(code, number=len(units), units=problem.unit_ids[units].tolist())
            yield Breach(self.name, "plan", float(problem.students[units].sum()), note, units=units)


RULES = [OwnUnit, SchoolForAll]
