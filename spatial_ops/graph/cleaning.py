"""Makes polygons a clean coverage: valid, without overlaps, and with neighbours sharing their vertices."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from spatial_ops.arrays import Floats, Ints

_AREAS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_NOISE_M2 = 0.01


class Cleaned(NamedTuple):
    shapes: Any
    changed: Ints  # The polygons that gained or lost more than a trace.
    changed_m2: float
    overlaps: Ints  # Pairs that overlapped by more than the tolerance.
    overlap_m2: Floats


def as_valid_polygons(shapes: Any) -> Any:
    """Each shape as a valid (multi)polygon; empty where it has no area or no finite coordinates."""
    shapes = np.where(np.isfinite(shapely.bounds(shapes)).all(axis=1), shapes, shapely.Polygon())
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _AREAS)):
        parts = [part for part in shapely.get_parts(shapes[row]) if shapely.get_type_id(part) in _AREAS]
        shapes[row] = shapely.union_all(parts) if parts else shapely.Polygon()
    return shapes


def clean(shapes: Any, tolerance: float, order: Ints) -> Cleaned:
    """Close overlaps, and enclosed gaps narrower than the tolerance. A clean coverage is left exactly as it is.

    Ties are settled in the given order, so that the file's own does not matter.
    """
    suspect = np.flatnonzero(~shapely.is_empty(shapely.coverage_invalid_edges(shapes, gap_width=tolerance)))
    if not len(suspect):
        return Cleaned(shapes, suspect, 0.0, np.empty((0, 2), int), np.empty(0))
    which, other = shapely.STRtree(shapes).query(shapes[suspect], predicate="intersects")
    pairs = np.unique(np.sort(np.column_stack([suspect[which], other]), axis=1), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    common = shapely.intersection(shapes[pairs[:, 0]], shapes[pairs[:, 1]])
    wide = shapely.area(common) > _NOISE_M2
    wide[wide] = ~shapely.is_empty(shapely.buffer(common[wide], -tolerance / 2))
    # Snapping would move the corners of sound polygons, so it is kept to rounding error.
    in_order = shapely.coverage_clean(shapes[order], gap_width=tolerance, snapping_distance=1e-3)
    cleaned = as_valid_polygons(in_order)[np.argsort(order)]
    change = shapely.area(shapely.symmetric_difference(shapes, cleaned))
    changed = np.flatnonzero(change > _NOISE_M2)
    return Cleaned(cleaned, changed, float(change[changed].sum()), pairs[wide], shapely.area(common[wide]))
