"""Each unit has a school, and each school has a zone, in which it stands."""

from collections.abc import Iterator

import numpy as np

from spatial_ops.findings import count, some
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
            constraints.lock(int(sites[school]), school, "the school's own unit")

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        for school in np.flatnonzero(~holds_school(self.problem, plan.zone)).tolist():
            name = self.problem.names[school]
            site = [int(self.problem.sites[school])]
            if plan.units[school]:
                yield self.at_school(school, 1, f"{name} stands outside its zone", site)
            else:
                yield self.at_school(school, 1, f"{name} has no zone", site)._replace(rule="no_zone")


class SchoolForAll(Rule):
    name = "no_school"
    is_waived = False

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        problem = self.problem
        if units := np.flatnonzero((plan.zone < 0) & ~problem.water).tolist():
            detail = f"no school is given to {count(len(units), 'unit')}: {some(problem.unit_ids[units])}"
            yield Breach(self.name, "plan", float(problem.students[units].sum()), detail, units=units)


RULES = [OwnUnit, SchoolForAll]
