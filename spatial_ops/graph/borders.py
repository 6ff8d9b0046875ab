"""Rook adjacency and shared border lengths of a clean coverage, by sorting its segments: n log n."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Floats, Ints

_FACING = -0.95  # Cosine between two segments that run side by side in opposite directions.


class BorderSegments(NamedTuple):
    owner: Ints
    start: Floats
    end: Floats


def borders(shapes: Any, tolerance: float, as_given: Any, was_mended: bool = False) -> tuple[pd.DataFrame, Ints]:
    """Columns a, b and length; and the units that face each other across a hairline gap open to the outside."""
    segments = _segments(shapes)
    swap = (segments.start[:, 0] > segments.end[:, 0]) | (
        (segments.start[:, 0] == segments.end[:, 0]) & (segments.start[:, 1] > segments.end[:, 1])
    )
    keys = np.where(swap[:, None], np.hstack([segments.end, segments.start]), np.hstack([segments.start, segments.end]))
    order = np.lexsort(keys.T)
    twins = np.flatnonzero((keys[order[1:]] == keys[order[:-1]]).all(axis=1))
    one = order[twins]
    other = order[twins + 1]
    lengths = np.linalg.norm(segments.end[one] - segments.start[one], axis=1)
    shared = _by_pair(segments.owner[one], segments.owner[other], lengths)
    if shapes is not as_given:
        shared = _without_corners(shared, tolerance, as_given)
    unshared = np.ones(len(keys), bool)
    unshared[one] = unshared[other] = False
    across = _across_gaps(BorderSegments(*(part[unshared] for part in segments)), tolerance)
    both = _by_pair(*pd.concat([shared, across], ignore_index=True).to_dict("series").values())
    if len(both) == len(shared) and not was_mended:  # In a file that is otherwise exact, a thin notch is meant.
        return shared, np.empty(0, int)
    return both, np.unique(across[["a", "b"]])


def _segments(shapes: Any) -> BorderSegments:
    parts, part_owner = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, ring_part = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    real = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    return BorderSegments(part_owner[ring_part[ring[:-1][real]]], points[:-1][real], points[1:][real])


def _by_pair(one: Any, other: Any, length: Any) -> pd.DataFrame:
    pairs = pd.DataFrame({"a": np.minimum(one, other), "b": np.maximum(one, other), "length": length})
    return pairs[pairs["a"] != pairs["b"]].groupby(["a", "b"], as_index=False).sum()


def _without_corners(shared: pd.DataFrame, tolerance: float, as_given: Any) -> pd.DataFrame:
    """Closing a sliver at a crossing leaves a tiny border between diagonal units, which the file never had."""
    short = shared[shared["length"] < 2 * tolerance]
    outlines = (shapely.boundary(as_given[short[end].to_numpy()]) for end in "ab")
    unsupported = shapely.length(shapely.intersection(*outlines)) == 0
    return shared.drop(short.index[unsupported])


def _near_pairs(outer: BorderSegments, tolerance: float) -> tuple[Ints, Ints]:
    """Of different units. A finely drawn outline is near itself millions of times, so those are never paired."""
    lines = shapely.linestrings(np.stack([outer.start, outer.end], axis=1))
    owner = np.unique(outer.owner, return_inverse=True)[1]
    outlines = shapely.multilinestrings(lines, indices=owner)
    shapely.prepare(outlines)
    reach = shapely.box(*(shapely.bounds(outlines) + np.array([-1, -1, 1, 1]) * tolerance).T)
    line, outline = shapely.STRtree(reach).query(lines)
    line, outline = (side[owner[line] != outline] for side in (line, outline))
    near = np.unique(line[shapely.dwithin(outlines[outline], lines[line], tolerance)])
    one, other = near[shapely.STRtree(lines[near]).query(lines[near], predicate="dwithin", distance=tolerance)]
    apart = owner[one] < owner[other]
    return one[apart], other[apart]


def _across_gaps(outer: BorderSegments, tolerance: float) -> pd.DataFrame:
    """How far the outer edges of two units face each other within the tolerance."""
    one, other = _near_pairs(outer, tolerance)
    span = outer.end[one] - outer.start[one]
    length = np.linalg.norm(span, axis=1)
    along = span / length[:, None]
    across = along[:, ::-1] * (1, -1)  # Outward, as rings run anticlockwise.
    (t0, d0), (t1, d1) = (
        [((ends[other] - outer.start[one]) * axis).sum(axis=1) for axis in (along, across)]
        for ends in (outer.end, outer.start)
    )
    facing = (t0 - t1) < _FACING * np.hypot(t1 - t0, d1 - d0)
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (d1 - d0) / (t1 - t0)
        limits = np.sort([t0 + (-1e-3 - d0) / slope, t0 + (tolerance - d0) / slope], axis=0)
        run = np.fmin(np.minimum(t1, length), limits[1]) - np.fmax(np.maximum(t0, 0), limits[0])
    near = facing & (run > 0)
    pairs = _by_pair(outer.owner[one[near]], outer.owner[other[near]], run[near])
    return pairs[pairs["length"] >= 2 * tolerance]
