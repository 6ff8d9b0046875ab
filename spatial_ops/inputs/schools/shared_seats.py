"""The seats of a school that serves several levels, as a K-8 school does. They are never counted twice."""

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.findings import Findings, refusal, some
from spatial_ops.inputs.schools.level import LevelSchools
from spatial_ops.inputs.schools.seats import typed_in
from spatial_ops.inputs.year import Year
from spatial_ops.settings import SETTINGS_FILE


def _levels_served(levels: dict[str, LevelSchools], row: int) -> dict[str, int]:
    """By level: the position among its schools of this row of the schools file."""
    return {name: one.table.frame.index.get_loc(row) for name, one in levels.items() if row in one.table.frame.index}


def _readable_levels(year: Year, like: LevelSchools) -> dict[str, LevelSchools]:
    """By level: its schools with zones, or its magnets."""
    levels = {name: year.schools(name, Findings()) for name in year.levels}
    return {name: own for name, one in levels.items() if one and (own := one.magnets if like.are_magnets else one)}


def spans_by_level(year: Year, schools: LevelSchools) -> list[str]:
    levels = _readable_levels(year, schools)
    return [" and ".join(_levels_served(levels, row)) for row in schools.table.frame.index]


def share_of_students(year: Year, level: str, schools: LevelSchools) -> Floats:
    """By school: how much of its enrolment is this level's."""
    levels = _readable_levels(year, schools)
    shares = np.ones(len(schools.table))
    for school, row in enumerate(schools.table.frame.index):
        if len(served := _levels_served(levels, row)) > 1:
            students = _students_by_level(year, levels, served)
            shares[school] = students[level] / sum(students.values())
    return shares


def seats_for_level(year: Year, level: str, schools: LevelSchools, seats: Floats, findings: Findings) -> Floats:
    """Seats that no level claims are shared as today's students are, so each level sees the school's utilisation."""
    levels = _readable_levels(year, schools)
    claims = {name: typed_in(year.level(name).capacities, one.ids) for name, one in levels.items()}
    own = np.where(np.isnan(claims[level]), seats, claims[level])
    shared = []
    for school, row in enumerate(schools.table.frame.index):
        served = _levels_served(levels, row)
        if len(served) == 1:
            continue
        name = schools.ids.names[school]
        sharing = {other: place for other, place in served.items() if np.isnan(claims[other][place])}
        free = seats[school] - np.nansum([claims[other][place] for other, place in served.items()])
        if free < 0 or (sharing and free == 0):
            cause = f"the levels claim {seats[school] - free:,.0f} seats of {name}, which has {seats[school]:,.0f}"
            raise refusal(SETTINGS_FILE, "[levels.L] capacities", cause, "Leave each of its levels some.")
        if level in sharing:
            students = _students_by_level(year, levels, sharing)
            own[school] = free * students[level] / sum(students.values())
            shared.append(f"{name} has {own[school]:,.0f} of its {seats[school]:,.0f} seats")
    if shared:
        cause = f"schools of several levels share their seats as their students do: at {level}, {some(shared)}"
        findings.warn(schools.table.label, "", cause, f"[levels.{level}] capacities sets another split.")
    return own


def _students_by_level(year: Year, levels: dict[str, LevelSchools], school: dict[str, int]) -> dict[str, float]:
    """At the school today or, if a level has none there, in the whole district."""
    at_school = {}
    in_all = {}
    for level, position in school.items():
        students = year.students(level, Findings())
        today = levels[level].today
        in_all[level] = 0.0 if students is None else float(students.sum())
        at_school[level] = 0.0 if students is None or today is None else float(students[today == position].sum())
    if all(at_school.values()):
        return at_school
    if all(in_all.values()):
        return in_all
    cause = f"schools serve the levels {some(school)} together, and the students of one cannot be read"
    raise refusal(year.name, "", cause, "Mend that level first, or split their seats in [levels.L] capacities.")
