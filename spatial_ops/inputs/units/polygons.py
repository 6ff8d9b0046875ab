"""The units' geography, from polygons."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatial_ops.findings import Findings, count, some
from spatial_ops.formats import geometry
from spatial_ops.graph.borders import borders
from spatial_ops.graph.cleaning import clean
from spatial_ops.inputs.units.rows import Geography, UnitRows
from spatial_ops.settings import Settings


def from_polygons(rows: UnitRows, settings: Settings, findings: Findings) -> Geography:
    label = rows.table.label
    ids = np.array(rows.ids.ids, object)
    tolerance = settings.geometry.tolerance_m
    projected = geometry.polygons(rows.table, "units", rows.row_ids, findings)
    findings.raise_errors()
    given = _one_shape_each(rows, projected.to_numpy(), settings, findings)
    cleaned = clean(given, tolerance, np.argsort(ids))
    if len(cleaned.overlaps):
        pairs = some(
            f"{ids[a]} and {ids[b]} ({area:,.0f} m²)"
            for (a, b), area in zip(cleaned.overlaps, cleaned.overlap_m2, strict=True)
        )
        cause = f"units overlap by more than {tolerance:g} m: {pairs}"
        units = ids[np.unique(cleaned.overlaps)]
        if settings.geometry.overlaps == "trim":
            findings.warn(label, "", cause, "Each overlap went to one of the two.", units)
        else:
            findings.error(label, "", cause, 'Redraw them, or set [geometry] overlaps = "trim".', units)
    if len(lost := ids[shapely.is_empty(cleaned.shapes)]):
        findings.error(
            label, "", f"nothing is left of {some(lost)} once overlaps are closed", "Redraw or remove it.", lost
        )
    findings.raise_errors()
    edges, across_gaps = borders(cleaned.shapes, tolerance, given, was_mended=len(cleaned.changed) > 0)
    if len(changed := np.union1d(cleaned.changed, across_gaps).astype(int)):
        cause = (
            f"closed gaps and overlaps under {tolerance:g} m at {count(len(changed), 'unit')}, "
            f"changing {cleaned.changed_m2:,.1f} m² in all"
        )
        findings.warn(label, "", cause, "[geometry] tolerance_m sets the width.", ids[changed])
    if len(multipart := ids[shapely.get_num_geometries(given) > 1]):
        findings.warn(label, "", f"units in several parts, each counted as one piece: {some(multipart)}", "", multipart)
    shapes = gpd.GeoSeries(cleaned.shapes, crs=projected.crs)
    area = shapely.area(cleaned.shapes)
    perimeter = shapely.length(cleaned.shapes)
    crs = rows.table.geometry.crs
    flat = crs.sub_crs_list[0] if crs.is_compound else crs  # Heights are dropped, and so is their part of the CRS.
    return Geography(area, perimeter, edges.assign(kind="border"), shapes, flat.to_2d().to_wkt())


def _one_shape_each(rows: UnitRows, shapes: Any, settings: Settings, findings: Findings) -> Any:
    """Rows with one id are parts of one unit if they lie apart, as those of an exploded multipart unit do."""
    merged = shapes[np.unique(rows.unit_of, return_index=True)[1]]
    doubtful = np.zeros(len(shapes), bool)
    for unit in np.flatnonzero(np.bincount(rows.unit_of) > 1):
        parts = shapes[rows.unit_of == unit]
        merged[unit] = shapely.union_all(parts)
        doubtful[rows.unit_of == unit] = shapely.get_num_geometries(merged[unit]) < len(parts)
    if doubtful.any() and settings.units.repeated_rows is None:
        remedy = 'Give each unit its own or, if these rows are one unit, set [units] repeated_rows = "same" or "sum".'
        ids = [text for text, is_doubtful in zip(rows.row_ids, doubtful, strict=True) if is_doubtful]
        rows.table.where(doubtful).report_duplicates(rows.column, ids, remedy, findings)
    return merged
