"""Plans as users give them: a column of the units file, a table of units and schools, or zone polygons."""

from pathlib import Path

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.graph.overlap import overlaps
from spatial_ops.inputs.ids import Ids, whole_form
from spatial_ops.inputs.level_names import is_level
from spatial_ops.inputs.units import Geography, UnitRows
from spatial_ops.plans.problem import NO_SCHOOL
from spatial_ops.settings import Settings

PLAN_COLUMNS = ("unit", "school")
_CLEARLY_INSIDE = 0.9


def _schools_named(
    table: Table, column: str, key: str, schools: Ids, units: list[str], settings: Settings, findings: Findings
) -> Ints:
    codes = {whole_form(code).casefold() for code in settings.units.no_school}
    texts = [None if text and whole_form(text).casefold() in codes else text for text in table.text(column, key)]
    return schools.match(texts, table.label, f"column {column}", findings, units)


def from_column(rows: UnitRows, column: str, key: str, schools: Ids, settings: Settings, findings: Findings) -> Ints:
    by_row = _schools_named(rows.table, column, key, schools, rows.row_ids, settings, findings)
    zone = np.full(len(rows.ids.ids), NO_SCHOOL)
    np.maximum.at(zone, rows.unit_of, by_row)
    if torn := list(dict.fromkeys(np.array(rows.row_ids)[(by_row >= 0) & (by_row != zone[rows.unit_of])].tolist())):
        cause = f"duplicate ids with different schools: {some(torn)}"
        findings.error(rows.table.label, f"column {column}", cause, "Give each unit its own id.", torn)
    return zone


def from_table(table: Table, units: Ids, schools: Ids, settings: Settings, findings: Findings) -> Ints:
    ids = table.ids("unit", "", findings)
    unit_of = units.match(ids, table.label, "column unit", findings)
    as_defined = [units.ids[unit] if unit >= 0 else text for unit, text in zip(unit_of, ids, strict=True)]
    table.report_duplicates("unit", as_defined, "Give each unit one row.", findings)
    by_row = _schools_named(table, "school", "", schools, as_defined, settings, findings)
    if missing := [units.ids[unit] for unit in np.setdiff1d(np.arange(len(units.ids)), unit_of)]:
        cause = f"there is no row for {count(len(missing), 'unit')}: {some(missing)}"
        findings.error(table.label, "column unit", cause, "Add them; leave the school blank if there is none.", missing)
    zone = np.full(len(units.ids), NO_SCHOOL)
    zone[unit_of[unit_of >= 0]] = np.maximum(by_row[unit_of >= 0], NO_SCHOOL)
    if (by_row == NO_SCHOOL).all():
        findings.error(table.label, "column school", "no unit has a school", "Fill the column in.")
    return zone


def from_zones(
    table: Table, column: str, units: Ids, place: Geography, schools: Ids, settings: Settings, findings: Findings
) -> Ints:
    """Each unit takes the school whose polygons cover the most of it."""
    if place.shapes is None:
        raise refusal(table.label, "", "zone polygons cannot be matched to a graph", "Give the units as polygons.")
    school_of = np.maximum(_schools_named(table, column, "zones.school", schools, [], settings, findings), NO_SCHOOL)
    shapes = geometry.polygons(table, "zones", [""] * len(table), findings, place.shapes.crs)
    shares = overlaps(place.shapes.to_numpy(), shapes.to_numpy())
    if shares.empty:
        raise refusal(table.label, "", "the zones overlap no unit", "Check the CRS of both layers.")
    by_school = (
        shares.assign(school=school_of[shares["other"]]).groupby(["own", "school"], as_index=False)["share"].sum()
    )
    best = by_school.sort_values("share", ascending=False, kind="stable").drop_duplicates("own")
    best = best[best["share"] > 0.01]
    zone = np.full(len(units.ids), NO_SCHOOL)
    zone[best["own"]] = best["school"]
    if split := [units.ids[unit] for unit in sorted(best["own"][best["share"] < _CLEARLY_INSIDE])]:
        cause = f"no one zone covers {_CLEARLY_INSIDE:.0%} of {count(len(split), 'unit')}: {some(split)}"
        findings.warn(table.label, "", cause, "Each went to the zone that covers the most of it.", split)
    return zone


def level_of(table: Table, path: Path, schools: dict[str, Ids], settings: Settings) -> str:
    """The level whose schools a plan names. Where levels share their ids, the end of the file's name decides."""
    named = set(table.text("school", "")) - {None}
    known = {level: sum(ids.position(text) >= 0 for text in named) for level, ids in schools.items()}
    best = [level for level in known if known[level] == max(known.values())]
    hinted = [level for level in best if is_level(path.stem.replace("-", "_").split("_")[-1], level, settings)]
    if len(hinted or best) == 1:
        return (hinted or best)[0]
    cause = f"its schools ({some(sorted(map(str, named)))}) could be of any of the levels {some(best)}"
    if not max(known.values(), default=0):
        cause = f"it names only unknown schools: {some(sorted(map(str, named)))}"
    raise refusal(table.label, "column school", cause, "Use the ids of the schools file; end its name with _LEVEL.")
