"""A table of times or distances from units to schools: a column a school, or a row a pair."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.plans import plan_columns
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.travel import METRES_IN
from spatial_ops.settings import Settings, Travel

_TIMES = ("time|dur|min|sec", "cost")
_DISTANCES = ("dist|len|mile|met|km", "cost")
_MEASURE_WORDS = {
    "seconds": "sec",
    "minutes": "min",
    "metres": "(?<!kilo)met",
    "kilometres": "kilo|km",
    "miles": "mile",
}
_JOINED = " - "  # ArcGIS names a pair "origin - destination".
_SAMPLE_ROWS = 5_000
_BESIDE_M = 1000


class _Pairs(NamedTuple):
    unit: Ints
    school: Ints
    trip: Floats


def read_travel(
    table: Table, source: Travel, problem: Problem, schools: Ids, units: Ids, findings: Findings
) -> pd.DataFrame:
    """The pairs that it gives, with the columns unit, school, trip and measure."""
    key = f"[levels.{problem.level}] travel"
    table = _with_plain_columns(table, units)
    own = [name for name in table.columns if schools.position(name) >= 0]
    if source.school is None and own and 2 * len(own) >= min(len(schools.ids), len(table.columns) - 1):
        pairs = _wide(table, own, source, units, schools, problem.settings, key)
    else:
        pairs = _long(table, source, units, schools, problem.settings, key)
    unit, school, trip = (part[(pairs.unit >= 0) & (pairs.school >= 0) & ~np.isnan(pairs.trip)] for part in pairs)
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
    straight = problem.straight_lines
    _blank_false_zeros(trips, problem)
    _report_missing(trips, problem, table.label, findings)
    _check_pace(trips, straight, source.measure, table.label, findings)
    unit, school = np.nonzero(~np.isnan(trips))
    found = {
        "unit": problem.unit_ids.take(unit),
        "school": problem.school_ids.take(school),
        "trip": trips[unit, school],
    }
    return pd.DataFrame(found | {"measure": source.measure})


def _with_plain_columns(table: Table, units: Ids) -> Table:
    """R and pandas leave the header of the row names blank, and ArcGIS joins a pair in one cell."""
    frame = table.frame.rename(columns={"": "row name"})
    table = replace(table, frame=frame)
    if table.has("name") and all(_JOINED in (text or "") for text in _sample(table).text("name", "")):
        ends = [(text or "").partition(_JOINED) for text in table.text("name", "")]
        if any(units.position(origin) >= 0 for origin, _, _ in ends[:_SAMPLE_ROWS]):
            frame = frame.assign(unit=[end[0] for end in ends], school=[end[2] for end in ends])
    return replace(table, frame=frame)


def _sample(table: Table) -> Table:
    """Enough rows to tell the columns apart."""
    keep = np.zeros(len(table), bool)
    keep[np.random.default_rng(0).permutation(len(table))[:_SAMPLE_ROWS]] = True
    return table.where(keep)


def _unit_column(table: Table, among: list[str], source: Travel, units: Ids, settings: Settings) -> str:
    sample = _sample(table)
    named = [name for name in among if re.match("origin|input|from|source|src", fold(name))]
    return source.unit or plan_columns.unit_column(replace(sample, frame=sample.frame[named or among]), units, settings)


def _wide(
    table: Table, own: list[str], source: Travel, units: Ids, schools: Ids, settings: Settings, key: str
) -> _Pairs:
    keys = _unit_column(table, [name for name in table.columns if name not in own], source, units, settings)
    table.refuse_rounded(keys)
    unit = units.positions(table.text(keys, f"{key}.unit"))
    trips = [table.numbers(name, "") for name in own]
    return _Pairs(np.tile(unit, len(own)), np.repeat(schools.positions(own), len(table)), np.concatenate(trips))


def _long(table: Table, source: Travel, units: Ids, schools: Ids, settings: Settings, key: str) -> _Pairs:
    keys = (
        "unit" if table.has("unit") and not source.unit else _unit_column(table, table.columns, source, units, settings)
    )
    sample = _sample(table)
    sample.refuse_rounded(keys)
    named = [
        name
        for name in table.columns
        if re.match("dest|target|to_|dst|school", fold(name)) and "rank" not in fold(name)
    ]
    sample = replace(sample, frame=sample.frame[named or table.columns])
    targets = source.school or plan_columns.school_column(sample, schools, f"{key}.school", but=keys)
    values = source.value or _value_column(
        table, [name for name in table.columns if name not in (keys, targets)], source, key
    )
    return _Pairs(
        units.positions(table.text(keys, f"{key}.unit")),
        schools.positions(table.text(targets, f"{key}.school")),
        table.numbers(values, f"{key}.value"),
    )


def _value_column(table: Table, others: list[str], source: Travel, key: str) -> str:
    others = [name for name in others if not plan_columns.MACHINE_MADE.fullmatch(fold(name))]
    found = others
    if len(others) > 1:
        patterns = (_MEASURE_WORDS[source.measure], *(_DISTANCES if source.measure in METRES_IN else _TIMES))
        fitting = ([name for name in others if re.search(pattern, fold(name))] for pattern in patterns)
        found = next(filter(None, fitting), others)
        found = [name for name in found if "total" in fold(name)] or found
    if len(found) != 1:
        cause = f"the {source.measure} could be in any of the columns {some(found, 12)}"
        raise refusal(table.label, "", cause, f"Name the right one in {key}.value.")
    return found[0]


def _blank_false_zeros(trips: Floats, problem: Problem) -> None:
    """Beside a school, zero is a true answer. Far from it, zero is a router's way of saying that it found no route."""
    if problem.shapes is not None:
        unit, school = np.nonzero(trips == 0)
        is_far = ~shapely.dwithin(problem.shapes.to_numpy()[unit], shapely.points(problem.school_xy[school]), _BESIDE_M)
        trips[unit[is_far], school[is_far]] = np.nan


def _report_missing(trips: Floats, problem: Problem, label: str, findings: Findings) -> None:
    is_missing = np.isnan(trips) & (problem.students > 0)[:, None]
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


def _check_pace(trips: Floats, straight: Floats, measure: str, label: str, findings: Findings) -> None:
    """A wrong `measure` is out by a factor of 60 or more, except between miles and kilometres."""
    usable = (trips > 0) & (straight > 0)
    if not usable.any():
        return
    metres = float(np.median(straight[usable] / trips[usable]))
    if measure in METRES_IN:
        detour = METRES_IN[measure] / metres
        is_odd = not 0.95 < detour < 5
        found = f"{detour:.2g} times the straight line"
    else:
        speed = metres * (3.6 if measure == "seconds" else 0.06)
        is_odd = not 1.5 < speed < 130
        found = f"made at {speed:,.1f} km/h"
    if is_odd:
        findings.warn(label, "", f"read as {measure}, the typical trip is {found}", "Check `measure`.")
