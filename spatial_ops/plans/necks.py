"""Necks: places where a zone is so narrow that it hangs together only on paper."""

from typing import Any

import numpy as np
import shapely

from spatial_ops.arrays import Flags, Ints
from spatial_ops.graph.components import components
from spatial_ops.graph.dissolving import dissolved
from spatial_ops.plans.problem import Problem

NECK_M = 100.0
ATTACHED, IN_NECK, BEYOND_NECK = 0, 1, 2
_CORNER_REACH = 0.75 * NECK_M  # A little more than from a shrunk zone to its square corner.


class Necks:
    """Compares zones with today's. Without polygons there are no necks."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.shapes = None if problem.shapes is None else problem.shapes.to_numpy()
        self._today: dict[int, Ints] = {}
        a, b, length, joins = problem.graph
        self._bridges = np.column_stack([a, b])[joins & (length == 0)]

    def newly_cut_off(self, school: int, units: Ints) -> Ints:
        """Of a zone with these units, those whose students are in or beyond a neck, and less so today."""
        problem = self.problem
        own = np.flatnonzero((problem.today == school) & ~problem.water)
        units = units[~problem.water[units]]
        if self.shapes is None or not len(units) or np.array_equal(own, units):
            return units[:0]
        if school not in self._today:
            self._today[school] = self._standing(school, own) if len(own) else own
        before = np.full(len(units), ATTACHED)
        before[np.isin(units, own)] = self._today[school][np.isin(own, units)]
        return units[(self._standing(school, units) > before) & (problem.students[units] > 0)]

    def _standing(self, school: int, units: Ints) -> Ints:
        """Shrink the zone by half a neck's width. Each unit belongs to the nearest of the parts that are left."""
        shapes = self.shapes[units]  # type: ignore[index]
        parts = shapely.get_parts(shapely.buffer(dissolved(shapes), -NECK_M / 2, quad_segs=4))
        parts = parts[~shapely.is_empty(parts)]
        if not len(parts):
            return np.full(len(units), IN_NECK)
        part_of = _nearest(parts, shapely.point_on_surface(shapes))
        home = _nearest(parts, shapely.points(self.problem.school_xy[[school]]))[0]
        is_home = self._joined_parts(len(parts), units, part_of, home)
        core = shapely.multipolygons(parts[is_home])
        shapely.prepare(core)
        near_core = shapely.dwithin(core, shapes, _CORNER_REACH)
        return np.select([~is_home[part_of], ~near_core], [BEYOND_NECK, IN_NECK], ATTACHED)

    def _joined_parts(self, parts: int, units: Ints, part_of: Ints, home: int) -> Flags:
        """The school's part, and those that a bridge joins to it: the district has said that these are neighbours."""
        inside = self._bridges[np.isin(self._bridges, units).all(axis=1)]
        if not len(inside):
            return np.arange(parts) == home
        labels = components(parts, *part_of[np.searchsorted(units, inside)].T)
        return labels == labels[home]


def _nearest(parts: Any, points: Any) -> Ints:
    if len(parts) == 1:
        return np.zeros(len(points), int)
    return shapely.STRtree(parts).query_nearest(points, all_matches=False)[1]
