"""One level of a year, put together as a Problem."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, InputError, count, did_you_mean, some
from spatial_ops.inputs import additions
from spatial_ops.inputs.forecasts import forecasts_by_unit
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.plans.proposals import read_proposals
from spatial_ops.inputs.plans.reader import PlanReader
from spatial_ops.inputs.schools.level import LevelSchools
from spatial_ops.inputs.schools.shared_seats import seats_for_level
from spatial_ops.inputs.schools.sites import LEAVING_OUT, Sites
from spatial_ops.inputs.stated_rules import LaterYear, StatedRules
from spatial_ops.inputs.units.edges import edges_of
from spatial_ops.inputs.units.rows import UnitRows
from spatial_ops.inputs.year import Year
from spatial_ops.plans.enrolment import capture_rates
from spatial_ops.plans.pieces import detached, holds_school
from spatial_ops.plans.problem import NO_SCHOOL, Problem
from spatial_ops.plans.tallies import Tallies
from spatial_ops.settings import SETTINGS_FILE, Scenario

_OF_OTHER_LEVELS = ["unit", "other_level", "side", "school", "students", "attending"]
_FEWEST_TIMES, _MOST_TIMES = 4, 2.5  # How many times fewer, or more, students than seats are plausible.


def read_level(year: Year, level: str, later_year: LaterYear, findings: Findings, in_full: bool) -> Problem:
    """Raises an InputError that lists every problem with this level and the files that it shares.

    A year that is only looked back on is not read `in_full`: without its proposals, forecasts, roads and the like.
    """
    rows = year.units
    place = year.geography
    settings = year.settings
    students = year.students(level, findings)
    groups = year.groups(level, findings)
    forecasts = forecasts_by_unit(year, level, findings) if in_full else {}
    schools = year.schools(level, findings)
    proposals = {}
    if rows is not None and schools is not None:
        school_frame = _school_frame(year, level, rows, schools, findings)
        stated = StatedRules(level, settings, rows.ids, year.school_ids, later_year, findings)
        rules = stated.rules()
        scenarios = stated.scenarios(year.levels, schools.building_ids)
        closures = stated.closures(year.levels, schools.building_ids)
        projections = _projections(year, level, scenarios, findings)
        if place is not None:
            edges = edges_of(place, rows.ids, rules, settings, findings)
            if in_full:
                reader = PlanReader(level, rows.ids, place.shapes, schools.ids, settings, findings)
                known = np.ones(len(place.area)) if students is None else students
                proposals = read_proposals(year, reader, schools.today, known)
        if students is not None and not findings.errors:
            _check_counts(level, rows, students, groups, findings)
            _check_groups_named(level, list(rules.group_share), list(groups), findings)
    findings.extend(year.findings)
    if findings.errors or rows is None or place is None or schools is None:
        raise InputError(findings.errors)
    units = pd.DataFrame(
        {"unit": rows.ids.ids, "students": students, "school": _names(schools.ids, schools.today, len(place.area))}
    )
    units[["x_m", "y_m"]] = place.centres
    by_kind = {"group": groups, "grade": year.grades(level), "projection": projections, "forecast": forecasts}
    counts = [
        pd.DataFrame({"unit": rows.ids.ids, "kind": kind, "name": name, "students": values})
        for kind, columns in by_kind.items()
        for name, values in columns.items()
    ]
    spelt = settings.schools.model_copy(update={"aliases": dict(schools.ids.aliases)})
    own_settings = {"rules": rules, "scenarios": scenarios, "closures": closures, "schools": spelt}
    problem = Problem(
        year=year.name,
        level=level,
        units=units.assign(area=place.area, perimeter=place.perimeter, recently_moved=False, water=False),
        schools=school_frame,
        edges=edges,
        counts=_stacked(counts, ["unit", "kind", "name", "students"]),
        other_levels=_stacked(_other_levels(year, level, rows), _OF_OTHER_LEVELS),
        other_schools=_stacked(_other_schools(year, level), ["other_level", "school", "name"]),
        settings=settings.model_copy(update=own_settings),
        proposals=proposals,
        shapes=place.shapes,
        source_crs=place.source_crs,
    )
    if in_full:
        with findings.collecting():
            problem = additions.with_school_figures(problem, year, schools, findings)
        with findings.collecting():
            problem = additions.with_water_and_barriers(problem, year, rows, schools, findings)
        problem = additions.with_routes(problem, year, rows, schools, findings)
        findings.raise_errors()
        _check_against_seats(problem, rows.table.label, findings)
    _describe_today(problem, rows.table.label, findings)
    return problem


def _school_frame(year: Year, level: str, rows: UnitRows, schools: LevelSchools, findings: Findings) -> pd.DataFrame:
    frame = pd.DataFrame({"school": schools.ids.ids, "name": schools.ids.names})
    with findings.collecting():
        if schools.seats is not None:
            frame["capacity"] = seats_for_level(year, level, schools, schools.seats, findings)
    with findings.collecting():
        frame = frame.join(Sites(schools, rows.ids, year.geography, year.settings, findings).frame())
    return frame


def _names(schools: Ids, zone: Ints | None, size: int) -> pd.Series:
    positions = np.full(size, NO_SCHOOL) if zone is None else zone
    return pd.Series([schools.ids[school] if school >= 0 else None for school in positions], dtype="str")


def _stacked(frames: Iterable[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    frames = list(frames)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=columns)


def _projections(year: Year, level: str, scenarios: dict[str, Scenario], findings: Findings) -> dict[str, Floats]:
    found = {}
    for name, scenario in scenarios.items():
        key = f"[scenarios.{name}] students"
        if scenario.students and (values := year.column_counts(level, scenario.students, key, findings)) is not None:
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


def _check_groups_named(level: str, named: list[str], groups: list[str], findings: Findings) -> None:
    for name in (name for name in named if name not in groups):
        remedy = f"{did_you_mean(name, groups)}Give it in [levels.{level}] groups, or put the rule under another level."
        findings.error(SETTINGS_FILE, "[rules] group_share", f'level {level} has no group "{name}"', remedy)


def _check_against_seats(problem: Problem, label: str, findings: Findings) -> None:
    """Codes, all residents or another level's counts are seldom near the number of seats."""
    if not problem.follows_attendance:
        number, what = problem.capacity.sum(), "seats"
    elif problem.has_today:
        number, what = Tallies(problem, problem.today).attending.sum(), "students enrolled"
    else:
        return
    students = problem.residents.sum()
    if not number / _FEWEST_TIMES <= students <= number * _MOST_TIMES:
        cause = f"there are {students:,.0f} students, and {number:,.0f} {what}"
        findings.warn(label, f"level {problem.level}", cause, "Check that both columns are the right ones.")


def _other_levels(year: Year, level: str, rows: UnitRows) -> Iterable[pd.DataFrame]:
    position = year.levels.index(level)
    for side, others in (("below", year.levels[:position][-1:]), ("above", year.levels[position + 1 :][:1])):
        for other in others:
            theirs = Findings()
            schools = year.schools(other, Findings())
            students = year.students(other, theirs)
            if schools is not None and schools.today is not None and students is not None and not theirs.errors:
                names = _names(schools.ids, schools.today, len(students))
                units = pd.DataFrame({"unit": rows.ids.ids, "school": names, "students": students})
                rates = pd.Series(dtype=float)
                with theirs.collecting():  # That level reports its own faults.
                    rates = additions.level_attendance(year, other, schools, students, theirs)["capture_rate"]
                attending = students * capture_rates(units, rates)
                yield units.assign(other_level=other, side=side, attending=attending)[_OF_OTHER_LEVELS]


def _other_schools(year: Year, level: str) -> Iterable[pd.DataFrame]:
    for other, ids in year.school_ids.items():
        if abs(year.levels.index(other) - year.levels.index(level)) == 1:
            yield pd.DataFrame({"other_level": other, "school": ids.ids, "name": ids.names})


def _describe_today(problem: Problem, label: str, findings: Findings) -> None:
    if not problem.has_today:
        remedy = f"Zones are drawn afresh, and no move is counted. Name it in [levels.{problem.level}] school or zones."
        findings.warn(label, f"level {problem.level}", "there is no current plan", remedy)
        return
    today = problem.today
    ids = problem.unit_ids
    names = problem.schools["name"]
    place = f"today's {problem.level} plan"
    if (unzoned := (today < 0) & ~problem.water).any():
        cause = (
            f"no school for {count(int(unzoned.sum()), 'unit')} with {problem.residents[unzoned].sum():,.0f} students"
        )
        remedy = (
            "Drawn plans give them one, which counts as no move. "
            'If they lie outside the district, set [units] without_school = "leave_out", or `where`.'
        )
        findings.warn(label, place, f"{cause}: {some(sorted(ids[unzoned]))}", remedy, ids[unzoned])
    zoned = np.isin(np.arange(len(names)), today)
    if not zoned.all():
        findings.warn(label, place, f"no zone yet for {some(names[~zoned])}", f"Drawn plans open it. {LEAVING_OUT}")
    if (outside := zoned & ~holds_school(problem, today)).any():
        remedy = "It is scored as it is; drawn plans give each school its own unit."
        findings.warn(
            label, place, f"standing outside its own zone: {some(names[outside])}", remedy, ids[problem.sites[outside]]
        )
    if (loose := detached(problem, today) & ~problem.water).any():
        cause = f"zones in pieces: {some(names[np.unique(today[loose])])}"
        findings.warn(
            label, place, cause, "It is scored as it is; [rules] detached says what drawn plans do.", ids[loose]
        )
