"""A year's streets, cut to the district."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_ops.caching import kept
from spatial_ops.findings import Findings, count, refusal
from spatial_ops.formats import geometry, osm
from spatial_ops.formats.files import Files, parts_of
from spatial_ops.formats.layers import beyond_the_district
from spatial_ops.hashing import code_hash, file_hash, key_of, with_imports
from spatial_ops.inputs.travel.street_columns import StreetColumns
from spatial_ops.projection import reprojected
from spatial_ops.settings import SETTINGS_FILE, Settings
from spatial_ops.streets.access import points_of_note
from spatial_ops.streets.drawing import drawn_streets
from spatial_ops.streets.network import Network
from spatial_ops.streets.segments import Segments, segments_of

_MARGIN_M = 5000  # A trip may leave the district.


@dataclass(frozen=True, eq=False)
class StreetFile:
    label: str
    key: str  # Of all that it is made from.
    segments: Segments
    lines: pd.DataFrame
    points: pd.DataFrame
    drawn: pd.DataFrame  # The table `streets`.

    @cached_property
    def networks(self) -> dict[str, Network]:
        """By the column of `trips` that each gives."""
        parts = self.segments, self.lines, self.points
        return {"drive_seconds": Network.for_cars(*parts), "walk_m": Network.on_foot(*parts)}


def read_streets(files: Files, settings: Settings, shapes: Any, findings: Findings) -> StreetFile:
    assert settings.streets
    if shapes is None:
        raise refusal(SETTINGS_FILE, "[streets]", "the units are a graph, with no places", "Give them as polygons.")
    path = files.find("streets", settings.streets.file)
    frame = shapely.box(*shapes.total_bounds).buffer(_MARGIN_M, join_style="mitre")
    around = gpd.GeoSeries([shapely.segmentize(frame, _MARGIN_M)], crs=shapes.crs)
    tolerance = 0.0 if path.suffix.lower() in osm.OSM else settings.geometry.tolerance_m
    stated = settings.model_dump_json(include={"streets", "input", "geometry"})
    contents = [file_hash(part) for part in sorted(parts_of(path))]
    key = key_of(_code(), contents, files.label(path), stated, frame.wkb, shapes.crs.to_string())
    return kept(key, partial(_read, replace(files, around=around), settings, tolerance, key), findings)


@cache
def _code() -> str:
    return key_of(code_hash(with_imports(Path(__file__))), pd.__version__, shapely.__version__)


def _read(files: Files, settings: Settings, tolerance: float, key: str, findings: Findings) -> StreetFile:
    assert settings.streets
    table = replace(files, findings=findings).open("streets", settings.streets)
    if table.geometry is None or not (shapely.get_dimensions(table.geometry.to_numpy()) == 1).any():
        raise refusal(table.label, "", "the streets need lines, and it has none", "Give a layer of centre lines.")
    geometry.check_crs(table.geometry, table.label, "streets")
    shapes = reprojected(table.geometry, files.around.crs).to_numpy()
    table = replace(table, geometry=None)  # A county's lines are large.
    dimensions = shapely.get_dimensions(shapes)
    is_near = shapely.intersects(shapely.envelope(files.around[0]), shapely.envelope(shapes))
    is_line, is_point = (is_near & (dimensions == wanted) for wanted in (1, 0))
    if not is_line.any():
        raise beyond_the_district(table.label)
    columns = StreetColumns(table.where(is_line), settings.streets, findings)
    if not columns.is_osm and len(others := np.flatnonzero(dimensions != 1)):
        cause = f"there is no line in {count(len(others), 'feature')}"
        findings.warn(table.label, table.place("", others), cause, "They are left out.")
    parts, owner = shapely.get_parts(shapes[is_line], return_index=True)
    lines = columns.lines().iloc[owner].reset_index(drop=True)
    points = points_of_note(StreetColumns(table.where(is_point), settings.streets, findings).tag)
    points[["x", "y"]] = shapely.bounds(shapes[is_point])[:, :2]
    del shapes
    drawn = drawn_streets(parts, lines["name"], lines["rank"]).assign(credit=columns.credit)
    return StreetFile(table.label, key, segments_of(parts, tolerance), lines.drop(columns="name"), points, drawn)
