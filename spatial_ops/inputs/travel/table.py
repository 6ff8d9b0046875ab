"""A table of times or distances from units to schools: a column a school, or a row a pair."""

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.travel import cross_checks
from spatial_ops.inputs.travel.columns import TravelColumns, with_plain_columns
from spatial_ops.plans.problem import Problem
from spatial_ops.settings import Travel


def read_travel(
    table: Table, source: Travel, problem: Problem, schools: Ids, units: Ids, findings: Findings
) -> pd.DataFrame:
    """The pairs that it gives, with the columns unit, school, trip and measure."""
    key = f"[levels.{problem.level}] travel"
    unit, school, trip = TravelColumns(
        with_plain_columns(table, units, schools), source, problem, units, schools, findings
    ).pairs()
    if not len(trip):
        raise refusal(table.label, "", "it gives no trip from a unit to a school of this level", f"Check {key}.")
    if (trip < 0).any():
        first = f"{units.ids[unit[trip < 0][0]]} to {schools.ids[school[trip < 0][0]]}"
        cause = f"it has {count(int((trip < 0).sum()), 'negative trip')}, as from {first}"
        raise refusal(table.label, "", cause, "Leave a missing trip blank.")
    trips = np.full((len(units.ids), len(schools.ids)), np.nan)
    np.fmax.at(trips, (unit, school), trip)
    is_pooled = np.array([" + " in name for name in schools.names])  # Paired schools: the longer trip counts.
    if (torn := (trip != trips[unit, school]) & ~is_pooled[school]).any():
        first = f"{units.ids[unit[torn][0]]} to {schools.ids[school[torn][0]]}"
        cause = f"it gives different trips for one pair, as from {first}"
        raise refusal(table.label, "", cause, "Choose the rows with `where`.")
    del unit, school, trip  # Millions of rows.
    _cross_check(trips, problem, source.measure, table.label, findings)
    _report_missing(trips, problem, table.label, findings)
    unit, school = np.nonzero(~np.isnan(trips))
    found = {
        "unit": problem.unit_ids.take(unit),
        "school": problem.school_ids.take(school),
        "trip": trips[unit, school],
    }
    return pd.DataFrame(found | {"measure": source.measure})


def _cross_check(trips: Floats, problem: Problem, measure: str, label: str, findings: Findings) -> None:
    """Blanks the trips that stand for "no route"."""
    straight = problem.straight_lines
    trips[cross_checks.are_false_zeros(trips, problem)] = np.nan
    if (are_codes := cross_checks.are_codes(trips, straight)).any():
        codes = some(f"{code:,.0f}" for code in np.unique(trips[are_codes]))
        trips[are_codes] = np.nan
        cause = f'read {codes} as "no route" for {count(int(are_codes.sum()), "pair")}'
        findings.warn(label, "", cause, f"The longest other trip is {np.nanmax(trips):,g} {measure}.")
    if doubt := cross_checks.disagreement(trips, straight):
        findings.warn(label, "", doubt, "Check that its ids are the units' and the schools' own, and no row numbers.")
    if doubt := cross_checks.odd_pace(trips, straight, measure):
        findings.warn(label, "", doubt, "Check `measure`.")


def _report_missing(trips: Floats, problem: Problem, label: str, findings: Findings) -> None:
    is_missing = np.isnan(trips) & (problem.residents > 0)[:, None]
    if not is_missing.any():
        return
    cause = f"it gives no trip for {count(int(is_missing.sum()), 'pair')} of a unit with students and a school"
    if schools := problem.schools["name"][np.isnan(trips).all(axis=0)].tolist():
        cause += f"; none at all to {some(schools)}"
    units = problem.unit_ids[is_missing[np.arange(len(trips)), np.maximum(problem.today, 0)] & (problem.today >= 0)]
    if len(units):
        cause += f"; none to today's school from {some(units)}"
    how = (
        "from its straight line, at the pace of the slowest tenth" if problem.has_coordinates else "as the longest trip"
    )
    findings.warn(label, f"level {problem.level}", cause, f"Each is estimated {how}.", units)
