"""Lines such as rivers and freeways, as barriers between the units on either side."""

from typing import NamedTuple

import numpy as np
import shapely

from spatial_ops.arrays import Flags
from spatial_ops.findings import Findings, count, refusal
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.inputs.plans.zone_layers import drawn_rows
from spatial_ops.plans.problem import Problem
from spatial_ops.projection import reprojected

_STRIP_M = 60.0  # An empty unit whose middle is this near a line is the road or the river itself.
_ON_LINE_M = 0.5


class Severed(NamedTuple):
    edges: Flags
    strip: Flags  # By unit.


def severed_by(table: Table, problem: Problem, findings: Findings) -> Severed:
    """A border is severed if the way from the middle of one unit, over that border, to the other's meets a line."""
    if problem.shapes is None or table.geometry is None:
        raise refusal(table.label, "", "barrier lines need geometry, as do the units", "Use [rules] barriers.")
    table = drawn_rows(table, findings)
    geometry.check_crs(table.geometry, table.label, "barrier_lines")
    lines = shapely.STRtree(shapely.get_parts(reprojected(table.geometry.force_2d(), problem.shapes.crs).to_numpy()))
    shapes = problem.shapes.to_numpy()
    middles = shapely.centroid(shapes)
    middles = np.where(shapely.contains(shapes, middles), middles, shapely.point_on_surface(shapes))
    a, b, length, _ = problem.graph
    is_touched = np.isin(np.arange(len(shapes)), lines.query(shapes, predicate="dwithin", distance=_ON_LINE_M)[0])
    near = np.flatnonzero((is_touched[a] | is_touched[b]) & (length > 0))
    gates = shapely.centroid(
        shapely.intersection(shapely.boundary(shapes[a[near]]), shapely.buffer(shapes[b[near]], 3))
    )
    gates = np.where(shapely.is_empty(gates), middles[a[near]], gates)
    stops = [shapely.get_coordinates(points) for points in (middles[a[near]], gates, middles[b[near]])]
    ways = shapely.linestrings(np.stack(stops, axis=1))
    edges = np.isin(np.arange(len(a)), near[lines.query(ways, predicate="dwithin", distance=_ON_LINE_M)[0]])
    on_line = lines.query(middles, predicate="dwithin", distance=_STRIP_M)[0]
    strip = np.isin(np.arange(len(shapes)), on_line) & is_touched & ~problem.is_lived_in
    if not edges.any():
        findings.warn(table.label, "", "no line passes between two units", "Check its CRS.")
    else:
        cause = f"its lines sever {count(int(edges.sum()), 'border')}"
        cause += f", and run along {count(int(strip.sum()), 'empty unit')}" if strip.any() else ""
        findings.warn(table.label, f"level {problem.level}", cause, "A crossing goes in [rules] bridges.")
    return Severed(edges, strip)
