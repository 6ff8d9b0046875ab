"""A layer's geometry, checked and put in metres."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatial_ops.arrays import Flags, Floats
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.files import parse_crs
from spatial_ops.formats.table import Table
from spatial_ops.graph.cleaning import as_valid_polygons
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import PointSource

_ANTARCTIC = -60  # No school district lies south of this, but swapped coordinates in the Americas do.


def check_crs(geometry: gpd.GeoSeries, label: str, role: str) -> None:
    stating = f'State its CRS, such as crs = "EPSG:2248", in the settings for the {role}.'
    if geometry.crs is None or not (geometry.crs.is_geographic or geometry.crs.is_projected):
        raise refusal(label, "", "its CRS is missing (a shapefile keeps it in the .prj)", stating)
    coordinates = shapely.get_coordinates(geometry.to_numpy())
    if geometry.crs.is_geographic and len(coordinates):
        x, y = np.nanmedian(coordinates, axis=0)
        if abs(x) <= 90 and (_ANTARCTIC > y >= -180 or 90 < y <= 180):
            cause = f"longitude and latitude look swapped: the middle is at longitude {x:.2f}, latitude {y:.2f}"
            raise refusal(label, "", cause, "Swap them, so that longitude (x) comes first.")
        if abs(x) > 360 or abs(y) > 90:
            cause = f"its CRS is missing or wrong: coordinates such as {x:,.0f}, {y:,.0f} are not degrees"
            raise refusal(label, "", cause, stating)


def polygons(table: Table, role: str, names: list[str], findings: Findings, crs: Any = None) -> gpd.GeoSeries:
    """Valid, flat polygons in `crs`, or else in the UTM zone of their middle."""
    if table.geometry is None:
        raise refusal(table.label, "", f"the {role} need polygons, and it has none", "Give a polygon layer.")
    check_crs(table.geometry, table.label, role)
    given = shapely.force_2d(table.geometry.to_numpy())
    flat = gpd.GeoSeries(as_valid_polygons(given), crs=table.geometry.crs)
    if not (empty := flat.is_empty.to_numpy()).all():
        projected = reprojected(flat, crs or _utm_zone(flat[~empty], table.label))
        flat = gpd.GeoSeries(as_valid_polygons(projected.to_numpy()), crs=projected.crs)
    if len(rows := np.flatnonzero(flat.is_empty)):
        cause = "the geometry is no polygon"
        remedy = "Draw it, or remove the row."
        findings.error(table.label, table.place("", rows), cause, remedy, [names[row] for row in rows])
    if len(rows := np.flatnonzero(~shapely.is_valid(given) & ~empty)):
        cause = f"mended invalid rings in {count(len(rows), 'polygon')}"
        findings.warn(table.label, table.place("", rows), cause, "Check their shapes.", [names[row] for row in rows])
    return flat


def _utm_zone(shapes: gpd.GeoSeries, label: str) -> str:
    middle = np.median(reprojected(shapes.representative_point(), DEGREES).get_coordinates(), axis=0)
    if not np.isfinite(middle).all():
        raise refusal(label, "", "its coordinates do not fit its CRS", "State the right one in [units] crs.")
    return f"EPSG:{(32601 if middle[1] >= 0 else 32701) + int((middle[0] + 180) % 360 // 6)}"


def has_points(table: Table, source: PointSource) -> bool:
    return table.geometry is not None or table.has(source.longitude) or table.has(source.latitude)


def points(table: Table, source: PointSource, role: str) -> gpd.GeoSeries:
    """Each row's point in the table's own CRS; None where it has none."""
    if table.geometry is not None:
        found = gpd.GeoSeries(shapely.point_on_surface(table.geometry.to_numpy()), crs=table.geometry.crs)
    else:
        x = table.numbers(source.longitude, f"[{role}] longitude")
        y = table.numbers(source.latitude, f"[{role}] latitude")
        for column, values in ((source.longitude, x), (source.latitude, y)):
            _refuse_unreadable(table, column, values)
        shapes = np.where(np.isnan(x + y), None, shapely.points(x, y))
        found = gpd.GeoSeries(shapes, crs=parse_crs(source.crs or DEGREES, role))
    check_crs(found, table.label, role)
    return found


def _refuse_unreadable(table: Table, column: str, values: Floats) -> None:
    """A text with no digit, such as "n/a", is a missing place."""
    texts = table.text(column, "")
    if rows := [row for row in np.flatnonzero(np.isnan(values)).tolist() if any(map(str.isdigit, texts[row] or ""))]:
        shown = "a coordinate" if table.is_private else some(f'"{texts[row]}"' for row in rows)
        remedy = "Write it as a plain number, such as -76.1437, with a minus sign for west and south."
        raise refusal(table.label, table.place(column, rows), f"{shown} cannot be read as a number", remedy)


def is_shapeless(table: Table) -> Flags:
    return (table.geometry.isna() | table.geometry.is_empty).to_numpy()


def projected(found: gpd.GeoSeries, crs: Any) -> Any:
    """An array of points in `crs`; None where there is no such place."""
    moved = reprojected(found, crs).to_numpy()
    return np.where(np.isfinite(shapely.bounds(moved)).all(axis=1), moved, None)
