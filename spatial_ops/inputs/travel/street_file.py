"""A year's streets, cut to the district."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Flags, Floats
from spatial_ops.caching import kept
from spatial_ops.findings import Findings, count, refusal
from spatial_ops.formats import geometry
from spatial_ops.formats.files import Files, parts_of
from spatial_ops.formats.layers import beyond_the_district
from spatial_ops.hashing import code_hash, file_hash, key_of, with_imports
from spatial_ops.inputs.travel.street_classes import class_texts
from spatial_ops.inputs.travel.street_columns import levels_of, street_lines
from spatial_ops.inputs.travel.street_layer import StreetLayer, schema_of
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import SETTINGS_FILE, Settings
from spatial_ops.streets.access import TAGS, points_of_note
from spatial_ops.streets.classes import NO_STREET
from spatial_ops.streets.drawing import drawn_streets
from spatial_ops.streets.network import Network
from spatial_ops.streets.schemas.overture import RULES
from spatial_ops.streets.segments import Segments, segments_of

_MARGIN_M = 5000  # A trip may leave the district.
_WANTED = (
    *TAGS,
    "name",
    "ref",
    "maxspeed",
    "maxspeed:forward",
    "names",
    *RULES,
)  # Of an extract's tags, and of nested columns.


class Usage(NamedTuple):
    """What became of the lines near the district."""

    schema: str
    driven_km: float
    walked_km: float
    left_out_km: float
    left_out_by_class: dict[str, float]
    columns_not_found: list[str]  # Keys of [streets].


@dataclass(frozen=True, eq=False)
class StreetFile:
    label: str
    key: str  # Of all that it is made from.
    segments: Segments
    lines: pd.DataFrame
    points: pd.DataFrame
    drawn: pd.DataFrame  # The table `streets`.
    usage: Usage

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
    stated = settings.model_dump_json(include={"streets", "input", "geometry"})
    contents = [file_hash(part) for part in sorted(parts_of(path))]
    key = key_of(_code(), contents, files.label(path), stated, frame.wkb, shapes.crs.to_string())
    return kept(key, partial(_read, replace(files, around=around), settings, key), findings)


@cache
def _code() -> str:
    return key_of(code_hash(with_imports(Path(__file__))), pd.__version__, shapely.__version__)


def _read(files: Files, settings: Settings, key: str, findings: Findings) -> StreetFile:
    assert settings.streets
    table = replace(files, findings=findings).open("streets", settings.streets, _WANTED)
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
    line_table = table.where(is_line)
    schema = schema_of(line_table)
    if not schema.has_tags and len(others := np.flatnonzero(dimensions != 1)):
        cause = f"there is no line in {count(len(others), 'feature')}"
        findings.warn(table.label, table.place("", others), cause, "They are left out.")
    points = points_of_note(StreetLayer(table.where(is_point), schema, settings.streets, findings).tag)
    points[["x", "y"]] = shapely.bounds(shapes[is_point])[:, :2]
    layer, shapes = StreetLayer(line_table, schema, settings.streets, findings).unpacked(shapes[is_line])
    by_row = street_lines(layer, reprojected(files.around.centroid, DEGREES).get_coordinates().to_numpy()[0])
    is_used = ((by_row["kmh"] > 0) | by_row["has_walkers"]).to_numpy()
    usage = _usage(layer, by_row, is_used, shapely.length(shapes) / 1000)
    if not is_used.any():
        raise refusal(table.label, "", "none of its lines near the units is a street", "Check `class` in [streets].")
    is_kept = is_used | by_row["name"].notna().to_numpy()
    parts, owner = shapely.get_parts(shapes[is_kept], return_index=True)
    rows = np.flatnonzero(is_kept)[owner]
    credit = schema.credit if settings.streets.credit is None else settings.streets.credit
    drawn = drawn_streets(parts, *(by_row[key].iloc[rows].reset_index(drop=True) for key in ("name", "rank")))
    parts, rows = parts[is_used[rows]], rows[is_used[rows]]
    levels = levels_of(layer, by_row["class"], rows)
    lines = by_row.iloc[rows].reset_index(drop=True)
    label = table.label
    del shapes, by_row, layer, line_table, table
    segments = segments_of(parts, 0.0 if schema.is_noded else settings.geometry.tolerance_m, levels)
    return StreetFile(label, key, segments, lines.drop(columns="name"), points, drawn.assign(credit=credit), usage)


def _usage(layer: StreetLayer, lines: pd.DataFrame, is_used: Flags, km: Floats) -> Usage:
    why = class_texts(layer).replace(NO_STREET, None).fillna("other lines").mask(lines["is_unbuilt"], "not built")
    left_out = pd.Series(km)[~is_used].groupby(why[~is_used]).sum()
    by_class = left_out.sort_values(ascending=False).round(3).to_dict()
    driven, walked, unused = (round(km[own].sum(), 3) for own in (lines["kmh"] > 0, lines["has_walkers"], ~is_used))
    lacking = [] if layer.schema.has_tags else [key for key in ("class", "speed", "one_way") if not layer.column(key)]
    return Usage(layer.schema.title, driven, walked, unused, by_class, lacking)
