"""One level of a year, put together as a Problem."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, InputError, count, some
from spatial_ops.inputs import assignments
from spatial_ops.inputs.edges import edges_of
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.schools import LevelSchools
from spatial_ops.inputs.settings_file import SETTINGS_FILE
from spatial_ops.inputs.stated_rules import LaterYear, StatedRules
from spatial_ops.inputs.units import UnitRows
from spatial_ops.inputs.year import Year
from spatial_ops.plans.names import SCENARIO
from spatial_ops.plans.pieces import detached, holds_school
from spatial_ops.plans.problem import NO_SCHOOL, Problem
from spatial_ops.settings import Scenario

_RESERVED = re.compile(rf"existing|recommended|spatial|baa|bcaa|aio|{SCENARIO}.*|.*\*")


def read_level(year: Year, level: str, later_year: LaterYear, findings: Findings, with_proposals: bool) -> Problem:
    """Raises an InputError that lists every problem with this level and the files that it shares."""
    rows = year.units
    place = year.geography
    settings = year.settings
    students = year.students(level, findings)
    groups = year.groups(level, findings)
    today = year.today(level, findings)
    schools = None
    with findings.collecting():
        if year.schools_table is not None:
            schools = LevelSchools(year.schools_table, level, settings, findings)
    if rows is not None and schools is not None:
        school_frame = schools.frame(rows.ids, place, today, findings)
        proposals = _proposals(year, level, rows, schools.ids, findings) if with_proposals else {}
        stated = StatedRules(level, settings, rows.ids, year.school_ids, later_year, findings)
        rules = stated.rules()
        scenarios = stated.scenarios(year.levels)
        projections = _projections(year, scenarios, findings)
        if place is not None:
            edges = edges_of(place, rows.ids, rules, settings, findings)
        if students is not None and not findings.errors:
            _check_counts(level, rows, students, groups, findings)
    findings.extend(year.findings)
    if findings.errors or rows is None or place is None or schools is None:
        raise InputError(findings.errors)
    units = pd.DataFrame(
        {"unit": rows.ids.ids, "students": students, "school": _names(schools.ids, today, len(place.area))}
    )
    units[["x_m", "y_m"]] = place.centres
    counts = [
        pd.DataFrame({"unit": rows.ids.ids, "kind": kind, "name": name, "students": values})
        for kind, columns in (("group", groups), ("projection", projections))
        for name, values in columns.items()
    ]
    problem = Problem(
        year=year.name,
        level=level,
        units=units.assign(area=place.area, perimeter=place.perimeter, recently_moved=False),
        schools=school_frame,
        edges=edges,
        counts=_stacked(counts, ["unit", "kind", "name", "students"]),
        other_levels=_stacked(_other_levels(year, level, rows), ["unit", "other_level", "side", "school", "students"]),
        settings=settings.model_copy(update={"rules": rules, "scenarios": scenarios}),
        proposals=proposals,
        shapes=place.shapes,
        source_crs=place.source_crs,
    )
    _describe_today(problem, rows.table.label, findings)
    return problem


def _names(schools: Ids, zone: Ints | None, size: int) -> pd.Series:
    positions = np.full(size, NO_SCHOOL) if zone is None else zone
    return pd.Series([schools.ids[school] if school >= 0 else None for school in positions], dtype="str")


def _stacked(frames: Iterable[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    frames = list(frames)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def _proposals(year: Year, level: str, rows: UnitRows, schools: Ids, findings: Findings) -> dict[str, Ints]:
    found: dict[str, Ints] = {}

    def add(label: str, name: str, zone: Ints) -> None:
        if name in found or _RESERVED.fullmatch(name):
            findings.error(label, "", f'another plan is called "{name}"', "Rename this proposal.")
        elif (zone < 0).all() and not findings.errors:
            findings.error(label, f"column {name}", "no unit has a school", "Fill it in, or remove the proposal.")
        found[name] = zone

    for column in year.level(level).proposals:
        with findings.collecting():
            key = f"[levels.{level}] proposals"
            add(rows.table.label, column, assignments.from_column(rows, column, key, schools, year.settings, findings))
    plan_files = year.plan_files
    findings.extend(year.plan_findings)
    for plan_level, name, table in plan_files:
        if plan_level == level:
            with findings.collecting():
                add(table.label, name, assignments.from_table(table, rows.ids, schools, year.settings, findings))
    return found


def _projections(year: Year, scenarios: dict[str, Scenario], findings: Findings) -> dict[str, Floats]:
    found = {}
    for name, scenario in scenarios.items():
        key = f"[scenarios.{name}] students"
        if scenario.students and (values := year.column_counts(scenario.students, key, findings)) is not None:
            found[scenario.students] = values
    return found


def _check_counts(level: str, rows: UnitRows, students: Floats, groups: dict[str, Floats], findings: Findings) -> None:
    if not students.sum() > 0:
        findings.error(rows.table.label, f"level {level}", "there are no students", "Check the counts.")
    for name, group in groups.items():
        if over := [rows.ids.ids[unit] for unit in np.flatnonzero(group > students * (1 + 1e-9))]:
            cause = f'group "{name}" has more students than the level in {some(over)}'
            findings.error(
                SETTINGS_FILE, f"[levels.{level}] groups", cause, "Give this level's count of the group.", over
            )


def _other_levels(year: Year, level: str, rows: UnitRows) -> Iterable[pd.DataFrame]:
    position = year.levels.index(level)
    for side, others in (("below", year.levels[:position][-1:]), ("above", year.levels[position + 1 :][:1])):
        for other in others:
            theirs = Findings()
            today = year.today(other, theirs)
            students = year.students(other, theirs)
            if today is not None and (today >= 0).any() and students is not None and not theirs.errors:
                schools = _names(year.school_ids[other], today, len(today))
                yield pd.DataFrame(
                    {"unit": rows.ids.ids, "other_level": other, "side": side, "school": schools, "students": students}
                )


def _describe_today(problem: Problem, label: str, findings: Findings) -> None:
    if not problem.has_today:
        return
    today = problem.today
    ids = problem.unit_ids
    names = problem.schools["name"]
    place = f"today's {problem.level} plan"
    if (unzoned := today < 0).any():
        cause = (
            f"no school for {count(int(unzoned.sum()), 'unit')} with {problem.students[unzoned].sum():,.0f} students"
        )
        findings.warn(label, place, cause, "Drawn plans give them one, which counts as no move.", ids[unzoned])
    zoned = np.isin(np.arange(len(names)), today)
    if not zoned.all():
        findings.warn(label, place, f"no zone yet for {some(names[~zoned])}", "Drawn plans open it.")
    if (outside := zoned & ~holds_school(problem, today)).any():
        remedy = "It is scored as it is; drawn plans give each school its own unit."
        findings.warn(
            label, place, f"standing outside its own zone: {some(names[outside])}", remedy, ids[problem.sites[outside]]
        )
    if (loose := detached(problem, today)).any():
        cause = f"zones in pieces: {some(names[np.unique(today[loose])])}"
        findings.warn(
            label, place, cause, "It is scored as it is; [rules] detached says what drawn plans do.", ids[loose]
        )
