"""A level's future students by unit: from columns, from rows, or from each school's forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, sum_by
from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.guesses import Question, the_one
from spatial_ops.formats.text import fold
from spatial_ops.formats.year_names import dated, first_year, school_year, year_order
from spatial_ops.inputs.schools.by_school import SchoolTable
from spatial_ops.inputs.schools.level import LevelSchools
from spatial_ops.inputs.schools.shared_seats import share_of_students
from spatial_ops.inputs.students.long_rows import count_column, year_column, years_in
from spatial_ops.inputs.year import Year
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies
from spatial_ops.settings import SETTINGS_FILE, SchoolForecasts

SHARED_OUT = "each school's forecast is shared among the units of today's zone, in proportion to their students"
_PLAUSIBLE = 1.5  # How far from today's students a school's nearest figure may be, as a factor. The level's, too.


def forecasts_by_unit(year: Year, level: str, findings: Findings) -> dict[str, Floats]:
    """One district.toml serves every year, so a forecast of this year or an earlier one is passed over."""
    stated = year.level(level)
    key = f"[levels.{level}] forecasts"
    future = [name for name in stated.forecasts if first_year(name) > first_year(year.name)]
    if past := [name for name in stated.forecasts if name not in future]:
        findings.warn(SETTINGS_FILE, key, f"left out {some(past)}, which is not after {year.name}")
    found = {name: year.column_counts(level, stated.forecasts[name], key, findings) for name in future}
    with findings.collecting():
        rows = year.columns(level, findings, stated.unit_forecasts)
        if stated.unit_forecasts and not rows.later_years:
            cause = f"it has no rows for a year after {year.name}"
            findings.warn(rows.tables[0].table.label, "", cause, f"Name their column in {rows.key}.year.")
        for later in rows.later_years:
            _refuse_twice(later, list(found), rows.key)
            found[school_year(later)] = replace(rows, year=later).students()
    return {name: students for name in sorted(found, key=year_order) if (students := found[name]) is not None}


def _refuse_twice(year: int, known: list[str], key: str) -> None:
    if year in map(first_year, known):
        raise refusal(SETTINGS_FILE, key, f"another forecast is given for {school_year(year)} too", "Keep one.")


def with_school_forecasts(problem: Problem, year: Year, schools: LevelSchools, findings: Findings) -> Problem:
    """Today's plan then gives each school its forecast. Where the table has this year too, its growth since then."""
    source = year.level(problem.level).school_forecasts
    if source is None:
        return problem
    own = schools.unpaired or schools
    listed = year.by_school("school_forecasts", source, source.count or "", problem.level, own.ids, findings)
    if not problem.has_today:
        cause = f"a school's forecast goes to today's zone, and level {problem.level} has no current plan"
        raise refusal(SETTINGS_FILE, listed.key, cause, "Give the plan, or forecasts by unit.")
    pool = schools.ids.positions(own.ids.ids)
    shares = share_of_students(year, problem.level, schools)
    today = Tallies(problem, problem.today).attending

    def pooled(figures: Floats) -> Floats:
        return np.bincount(pool, figures, len(today)) * shares

    now = first_year(year.name)
    figures = {one: pooled(found) for one, found in _by_year(listed, source, now, findings).items()}
    if not (later := sorted(one for one in figures if one > now)):
        findings.warn(listed.table.label, "", f"it has no forecast for a year after {year.name}")
        return problem
    _cross_check(figures[min(figures)], today, min(figures), problem, listed, findings)
    base = np.where(figures.get(now, today) > 0, figures.get(now, today), today)
    transfers = problem.enrolment.transfers
    rows = []
    for one in later:
        _refuse_twice(one, list(problem.counts_of("forecast")), listed.key)
        with np.errstate(divide="ignore", invalid="ignore"):
            growth = np.maximum(figures[one] * today / base - transfers, 0) / (today - transfers)
        _report_unshared(figures[one], problem, listed, findings)
        by_zone = np.append(np.where(np.isfinite(growth), growth, 1.0), 1.0)[np.maximum(problem.today, -1)]
        counts = {"kind": "forecast", "name": school_year(one), "students": problem.residents * by_zone}
        rows.append(pd.DataFrame({"unit": problem.unit_ids, **counts}))
    findings.warn(
        listed.table.label, f"level {problem.level}", SHARED_OUT, "Forecasts by unit would say where it grows."
    )
    counts = pd.concat([part for part in (problem.counts, *rows) if len(part)], ignore_index=True)
    order = counts["name"].where(counts["kind"] == "forecast").map(first_year, na_action="ignore")
    return replace(
        problem, counts=counts.loc[order.sort_values(kind="stable", na_position="first").index].reset_index(drop=True)
    )


def _by_year(listed: SchoolTable, source: SchoolForecasts, now: int, findings: Findings) -> dict[int, Floats]:
    """From this year on."""
    listed_here = listed.where(listed.school_of >= 0)
    table = listed_here.table
    key = listed.key
    if column := source.year or year_column(table, list(listed_here.school_of), listed.column, key, findings):
        years = years_in(table, column, f"{key}.year", findings)
        counts = source.count or count_column(table, [listed.column, column], key, findings)
        rows = {one: listed_here.where(years == one) for one in sorted(set(years)) if one >= now}
        return {one: own.figures(counts, f"{key}.count", findings) for one, own in rows.items()}
    series: dict[str, dict[int, str]] = {}
    for name in table.columns:
        found = dated(name)
        if found and series.setdefault(fold(found.rest), {}).setdefault(found.year, name) != name:
            raise refusal(table.label, f"column {name}", "another column has this year too", "Remove one.")
    if not series:
        remedy = f"Head each column with its year, such as 2027-28, or name a column of years in {key}.year."
        raise refusal(table.label, "", "no column is of a year", remedy)
    future = [rest for rest, columns in series.items() if max(columns) > now] or list(series)[:1]
    chosen = fold(source.count) if source.count is not None else future[0]
    if chosen not in series or (source.count is None and len(future) > 1):
        question = Question(table.label, "the forecasts", ("count",), key)
        (chosen,) = the_one(question, [(rest,) for rest in future], findings, lambda _: _unless(source.count))
    return {one: listed.figures(name, "", findings) for one, name in series[chosen].items() if one >= now}


def _unless(stated: str | None) -> str | None:
    return stated and f'the headers do not say "{stated}"'


def _cross_check(
    nearest: Floats, today: Floats, year: int, problem: Problem, listed: SchoolTable, findings: Findings
) -> None:
    is_known = ~np.isnan(nearest) & (today > 0)
    if not is_known.any():
        remedy = f"Check {listed.key}. Another spelling goes in [schools] aliases."
        raise refusal(listed.table.label, "", f"it has no forecast for a school of level {problem.level}", remedy)
    theirs, ours = nearest[is_known].sum(), today[is_known].sum()
    if not ours / _PLAUSIBLE <= theirs <= ours * _PLAUSIBLE:
        cause = f"it gives {theirs:,.0f} students in {school_year(year)} to schools that have {ours:,.0f} today"
        remedy = "It should hold numbers of students, in the same grades. If it does, give [schools] enrolment too."
        report = findings.warn if problem.follows_attendance else findings.error
        report(listed.table.label, f"level {problem.level}", cause, remedy)
    elif (is_odd := is_known & ((nearest > today * _PLAUSIBLE) | (nearest < today / _PLAUSIBLE))).any():
        pairs = (f"{problem.names[one]} ({today[one]:,.0f} to {nearest[one]:,.0f})" for one in np.flatnonzero(is_odd))
        cause = f"from today to {school_year(year)}, the students jump at {some(pairs)}"
        findings.warn(listed.table.label, f"level {problem.level}", cause, "Check both figures.")


def _report_unshared(figures: Floats, problem: Problem, listed: SchoolTable, findings: Findings) -> None:
    names = problem.schools["name"]
    has_students = sum_by(problem.today, problem.residents, len(names)) > 0
    if (lacking := has_students & np.isnan(figures)).any():
        findings.warn(
            listed.table.label, "", f"it lacks a forecast for {some(names[lacking])}", "Today's students are used."
        )
    if (zoneless := ~has_students & (figures > 0)).any():
        cause = f"left out the forecast of {some(names[zoneless])}, where no student lives today"
        findings.warn(listed.table.label, "", cause, "Add it to the schools whose zones those students live in now.")
