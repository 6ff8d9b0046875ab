"""What changed between two drafts."""

from typing import NamedTuple

from spatial_ops.accounts.flows import units_by_pair
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.plan import Plan


class Difference(NamedTuple):
    """Units that the two plans send to different schools."""

    school_in_lead: str | None
    school: str | None
    students: float
    units: list[str]

    @property
    def note(self) -> Note:
        about = {"students": self.students, "before": self.school_in_lead, "after": self.school, "units": self.units}
        return Note("students_differ" if self.students else "land_differs", **about)


def differences(lead: Plan, plan: Plan) -> list[Difference]:
    """The largest first."""
    problem = plan.problem
    before, after = (one.assignment["school"].fillna("") for one in (lead, plan))
    found = [
        Difference(
            first or None, second or None, float(problem.students[units].sum()), problem.unit_ids[units].tolist()
        )
        for (first, second), units in units_by_pair(before, after)
    ]
    return sorted(found, key=lambda one: -one.students)


def apart(lead: Note, found: list[Difference]) -> Note:
    students, units = sum(one.students for one in found), sum(len(one.units) for one in found)
    return Note("differs_from" if found else "same_zones_as", lead=lead, students=students, units=units)


def differing_loads(lead: Plan, plan: Plan, with_closed: bool = True) -> list[Note]:
    """The greatest change first. A school that a plan does not use is empty in it."""
    before, after = (one.zones.set_index("school")["utilisation"] for one in (lead, plan))
    before, after = before.align(after, "outer" if with_closed else "right", fill_value=0.0)
    changes = (after - before).abs().sort_values(ascending=False, kind="stable")
    changed = changes.index[changes > TOLERANCE]
    return [Note("load_change", school=school, before=before[school], after=after[school]) for school in changed]
