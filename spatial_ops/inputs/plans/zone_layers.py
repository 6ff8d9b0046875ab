"""Zone polygons, laid over the units."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import loose
from spatial_ops.graph.components import components
from spatial_ops.graph.overlap import overlaps
from spatial_ops.inputs.ids import BLANK, UNKNOWN, Ids
from spatial_ops.plans.problem import NO_SCHOOL

INSIDE = 0.5  # A unit of which the zones cover less lies outside them.
_CLEARLY_INSIDE = 0.9
_COVERED_TWICE = 1.1
_SAME_SHAPE = 0.98


class Overlay(NamedTuple):
    zone: Ints
    pairs: list[list[int]]  # Schools with the same polygon. Its units go to the first.


def drawn_rows(table: Table, findings: Findings) -> Table:
    if (is_null := geometry.is_shapeless(table)).any():
        cause = f"left out {count(int(is_null.sum()), 'row')} with no geometry"
        findings.warn(table.label, table.place("", np.flatnonzero(is_null)), cause)
    return table.where(~is_null)


def covered_shares(shapes: Any, polygons: Any) -> Floats:
    """Of each shape's area."""
    found = overlaps(shapes, shapely.get_parts(shapely.union_all(polygons)))
    return np.bincount(found["own"], found["share"], len(shapes))


def by_school(table: Table, column: str, shapes: Any, schools: Ids, no_school: set[str], findings: Findings) -> Any:
    """Each school's polygons as one, in the CRS of the units' `shapes`."""
    if shapes is None:
        raise refusal(table.label, "", "zone polygons cannot be matched to a graph", "Give the units as polygons.")
    table = drawn_rows(table, findings)
    polygons = geometry.polygons(table, "zones", [""] * len(table), findings, shapes.crs).to_numpy()
    if not shapely.STRtree(polygons).query(shapes.to_numpy(), predicate="intersects").size:
        raise refusal(table.label, "", "the zones overlap no unit", "Check the CRS of both layers.")
    school_of = _schools_of(table, column, polygons, shapes.to_numpy(), schools, no_school, findings)
    return np.array([shapely.union_all(polygons[school_of == school]) for school in range(len(schools.ids))])


def overlay(
    table: Table, column: str, units: Ids, shapes: Any, schools: Ids, no_school: set[str], findings: Findings
) -> Overlay:
    """Each unit takes the school whose polygons cover the most of it. Nothing depends on the order of the rows."""
    zones = by_school(table, column, shapes, schools, no_school, findings)
    pairs = _same_shapes(zones, schools)
    for _, *others in pairs:
        zones[others] = shapely.Polygon()
    shares = overlaps(shapes.to_numpy(), zones)
    return Overlay(_winners(shares, shapely.area(zones), table.label, units, schools, findings), pairs)


def _schools_of(
    table: Table, column: str, polygons: Any, shapes: Any, schools: Ids, no_school: set[str], findings: Findings
) -> Ints:
    """By row. Rows of other levels, and of schools that are left out, have none."""
    texts = table.text(column, "zones.school")
    school_of = schools.positions(texts)
    if len(rows := np.flatnonzero(school_of == BLANK)):
        cause = f"left out {count(len(rows), 'polygon')} with no school, such as an outline of the district"
        findings.warn(table.label, table.place(column, rows), cause)
    is_code = np.array([loose(text or "") in no_school for text in texts], bool)
    unknown = np.flatnonzero((school_of == UNKNOWN) & ~is_code)
    touching = overlaps(shapes, polygons[unknown])
    inside = unknown[touching["other"][touching["share"] >= INSIDE].unique()]
    schools.match([texts[row] for row in inside], table.label, f"column {column}", findings)
    if beyond := sorted({str(texts[row]) for row in np.setdiff1d(unknown, inside)}):
        cause = f"left out polygons of unknown schools, which hold no unit: {some(beyond)}"
        findings.warn(table.label, f"column {column}", cause)
    schools.report_respelt(texts, school_of, table.label, f"column {column}", findings)
    return np.where(is_code, NO_SCHOOL, school_of)


def _same_shapes(zones: Any, schools: Ids) -> list[list[int]]:
    one, other = shapely.STRtree(zones).query(zones, predicate="intersects")
    areas = shapely.area(zones)
    alike = (one < other) & (np.minimum(areas[one], areas[other]) >= _SAME_SHAPE * np.maximum(areas[one], areas[other]))
    one, other = one[alike], other[alike]
    common = shapely.area(shapely.intersection(zones[one], zones[other]))
    same = common >= _SAME_SHAPE * np.maximum(areas[one], areas[other])
    labels = components(len(zones), one[same], other[same])
    groups = (np.flatnonzero(labels == label).tolist() for label in np.unique(labels[one[same]]))
    return [sorted(group, key=schools.ids.__getitem__) for group in groups]


def _winners(shares: pd.DataFrame, areas: Floats, label: str, units: Ids, schools: Ids, findings: Findings) -> Ints:
    """Where zones overlap, the smallest wins: a choice zone is most often drawn over the zones that it serves."""
    by_unit = shares.groupby("own")["share"]
    total = by_unit.transform("sum")
    is_rival = (total > _COVERED_TWICE) & (shares["share"] >= _CLEARLY_INSIDE * by_unit.transform("max"))
    ranked = shares.assign(
        total=total,
        size=np.where(is_rival, areas[shares["other"]].round(-1), np.inf),
        uncovered=(1 - shares["share"]).round(4),
        id=np.array(schools.ids, object)[shares["other"]],
    )
    ranked = ranked[total >= INSIDE - 1e-6].sort_values(["own", "size", "uncovered", "id"])
    best = ranked.drop_duplicates("own")
    zone = np.full(len(units.ids), NO_SCHOOL)
    zone[best["own"]] = best["other"]
    ids = np.array(units.ids, object)
    if twice := sorted(ids[best["own"][best["total"] > _COVERED_TWICE]]):
        rivals = ranked[(ranked["total"] > _COVERED_TWICE) & (ranked["share"] > _COVERED_TWICE - 1)]
        names = sorted({" and ".join(schools.names[one] for one in own) for _, own in rivals.groupby("own")["other"]})
        cause = f"zones overlap ({some(names, 4, '; ')}) on {count(len(twice), 'unit')}: {some(twice)}"
        remedy = (
            "Each went to the zone that covers the most of it, and else to the smaller. "
            "Drop a choice zone with `where` on the zones, or [schools] leave_out."
        )
        findings.warn(label, "", cause, remedy, twice)
    if split := sorted(ids[best["own"][best["share"] < _CLEARLY_INSIDE]]):
        cause = f"no one zone covers {_CLEARLY_INSIDE:.0%} of {count(len(split), 'unit')}: {some(split)}"
        findings.warn(label, "", cause, "Each went to the zone that covers the most of it.", split)
    return zone
