"""A year's planning units and the borders between them, from polygons or from a GerryChain graph."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.graph.borders import borders
from spatial_ops.graph.cleaning import clean
from spatial_ops.inputs import limits, places
from spatial_ops.inputs.files import reading
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.table import Table
from spatial_ops.inputs.text import cell_text
from spatial_ops.settings import Settings


@dataclass(frozen=True, eq=False)
class UnitRows:
    """The units file before its geometry is read. A unit may lie over several rows."""

    table: Table
    column: str
    row_ids: list[str]

    @cached_property
    def unit_of(self) -> Ints:
        return pd.factorize(pd.Index(self.row_ids))[0]

    @cached_property
    def ids(self) -> Ids:
        return Ids(list(dict.fromkeys(self.row_ids)), "unit", self.table.label)


@dataclass(frozen=True, eq=False)
class Geography:
    area: Floats
    perimeter: Floats
    edges: pd.DataFrame  # Columns a, b, length and kind.
    shapes: Any = None
    source_crs: str | None = None

    @property
    def centres(self) -> Floats:
        if self.shapes is None:
            return np.full((len(self.area), 2), np.nan)
        return shapely.get_coordinates(shapely.centroid(self.shapes.to_numpy()))


def unit_rows(table: Table, settings: Settings, findings: Findings) -> UnitRows:
    limits.check(table.label, len(table), limits.MAX_UNITS, "units")
    is_graph = table.adjacency is not None
    column = "id" if is_graph and "id" not in settings.units.model_fields_set else settings.units.id
    rows = UnitRows(table, column, table.ids(column, "[units] id", findings))
    if table.geometry is None:
        table.report_duplicates(column, rows.row_ids, "Give each unit its own.", findings)
    return rows


def geography(rows: UnitRows, settings: Settings, findings: Findings) -> Geography | None:
    """None where the findings say why there is none."""
    local = Findings()
    found = None
    with local.collecting(), reading(rows.table.label):
        read = _from_polygons if rows.table.adjacency is None else _from_graph
        found = read(rows, settings, local)
    findings.extend(local)
    return None if local.errors else found


def _from_polygons(rows: UnitRows, settings: Settings, findings: Findings) -> Geography:
    label, ids, tolerance = rows.table.label, np.array(rows.ids.ids, object), settings.geometry.tolerance_m
    projected = places.polygons(rows.table, "units", rows.row_ids, findings)
    findings.raise_errors()
    given = _one_shape_each(rows, projected.to_numpy(), settings, findings)
    cleaned = clean(given, tolerance)
    if len(cleaned.overlaps):
        pairs = some(
            f"{ids[a]} and {ids[b]} ({area:,.0f} m²)"
            for (a, b), area in zip(cleaned.overlaps, cleaned.overlap_m2, strict=True)
        )
        cause, units = f"units overlap by more than {tolerance:g} m: {pairs}", ids[np.unique(cleaned.overlaps)]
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
    area, perimeter = shapely.area(cleaned.shapes), shapely.length(cleaned.shapes)
    return Geography(area, perimeter, edges.assign(kind="border"), shapes, rows.table.geometry.crs.to_wkt())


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


def _from_graph(rows: UnitRows, settings: Settings, findings: Findings) -> Geography:
    table = rows.table
    if len(table.adjacency or ()) != len(table):
        raise refusal(table.label, "", "`nodes` and `adjacency` differ in length", "Save it again from GerryChain.")
    area = table.numbers("area", "")
    outer = np.zeros(len(table))
    if table.has("boundary_perim"):
        given = np.array([text is not None for text in table.text("boundary_perim", "")])
        outer = np.where(given, table.numbers("boundary_perim", ""), 0)
    edges = _graph_edges(rows, findings)
    # GerryChain finds the outer boundary by subtraction, which can leave a trace below zero.
    inner = sum(np.bincount(edges[end], edges["length"], len(table)) for end in "ab")
    for name, fine in (("area", area > 0), ("boundary_perim", (outer >= -1e-6 * inner) & (outer + inner > 0))):
        if not fine.all():
            place = table.place(name, np.flatnonzero(~fine))
            findings.error(
                table.label, place, "a positive number is needed", "Build the graph again from its polygons."
            )
    if len(rows.ids.ids) < len(table):
        raise refusal(table.label, "", "the graph cannot be built with duplicate ids", "Mend them first.")
    return Geography(area, outer + inner, edges)


def _graph_edges(rows: UnitRows, findings: Findings) -> pd.DataFrame:
    table = rows.table
    node_row = {node: row for row, node in enumerate(table.text("id", ""))}
    edges: dict[tuple[int, int], tuple[float, str]] = {}
    corners = 0
    for row, neighbours in enumerate(table.adjacency or ()):
        for neighbour in neighbours:
            other, length = node_row.get(cell_text(neighbour.get("id"))), neighbour.get("shared_perim")
            place = f'node "{rows.row_ids[row]}", neighbour "{neighbour.get("id")}"'
            if other is None or other == row:
                raise refusal(table.label, place, "the neighbour is no other node", "Save the graph again.")
            if not isinstance(length, int | float) or not 0 <= length < np.inf:
                raise refusal(table.label, place, "`shared_perim` is missing or negative", "Build the graph again.")
            if length > 0 or neighbour.get("kind") == "bridge":
                edges[min(row, other), max(row, other)] = (length, "border" if length else "bridge")
            else:
                corners += row < other
    if corners:
        findings.warn(table.label, "", f"left out {count(corners, 'edge')} of no length: a corner is not a border")
    records = [(*pair, *edges[pair]) for pair in sorted(edges)]
    return pd.DataFrame(records, columns=["a", "b", "length", "kind"]).astype({"a": int, "b": int, "length": float})
