"""Lines as straight segments between shared nodes."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from spatial_ops.arrays import Floats, Ints
from spatial_ops.graph.components import components

_SAME_M = 0.01


class Segments(NamedTuple):
    xy: Floats  # By node.
    a: Ints
    b: Ints
    line: Ints

    @property
    def lengths(self) -> Floats:
        return np.hypot(*(self.xy[self.b] - self.xy[self.a]).T)

    def only(self, kept: Any) -> "Segments":
        return Segments(self.xy, self.a[kept], self.b[kept], self.line[kept])

    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(np.stack([self.xy[self.a], self.xy[self.b]], axis=1)))

    def nearest_on(self, segment: Ints, xy: Floats) -> tuple[Floats, Floats]:
        """For each segment and point: how far along it the nearest spot is, from 0 to 1; and how far away."""
        start = self.xy[self.a[segment]]
        run = self.xy[self.b[segment]] - start
        along = np.clip(((xy - start) * run).sum(axis=1) / (run * run).sum(axis=1), 0, 1)
        return along, np.hypot(*(start + along[:, None] * run - xy).T)


def segments_of(lines: Any, tolerance: float) -> Segments:
    """Lines meet where they share a vertex, and where one ends within `tolerance` of another."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    x, y = ((xy - xy.min(axis=0)) / _SAME_M).round().astype(np.int64).T
    _, first, node = np.unique(x * (y.max() + 1) + y, return_index=True, return_inverse=True)
    segments = Segments(xy[first], node[:-1], node[1:], line[1:]).only(
        (line[:-1] == line[1:]) & (node[:-1] != node[1:])
    )
    if not tolerance:
        return segments
    is_end = np.diff(line, prepend=-1).astype(bool) | np.diff(line, append=-1).astype(bool)
    degree = np.bincount(np.concatenate([segments.a, segments.b]), minlength=len(first))
    ends = np.unique(node[is_end])
    merged = _merged_ends(segments.xy, ends, degree == 1, tolerance)
    segments = segments._replace(a=merged[segments.a], b=merged[segments.b])
    return _joined_midway(segments.only(segments.a != segments.b), np.unique(merged[degree == 1]), tolerance)


def _merged_ends(xy: Floats, ends: Ints, is_loose: Any, tolerance: float) -> Ints:
    """By node: the one that stands for it. A loose end becomes one with the ends beside it."""
    pairs = ends[KDTree(xy[ends]).query_pairs(tolerance, output_type="ndarray")]
    pairs = pairs[is_loose[pairs].any(axis=1)]
    cluster = components(len(xy), *pairs.T)
    return np.unique(cluster, return_index=True)[1][cluster]


def _joined_midway(segments: Segments, loose: Ints, tolerance: float) -> Segments:
    """Each loose end is put into the nearest segment of a line that does not have it yet."""
    end, segment = segments.tree().query(shapely.points(segments.xy[loose]), "dwithin", tolerance)
    node = loose[end]
    pair = node * (segments.line.max() + 1) + segments.line[segment]
    touches = (segments.a[segment] == node) | (segments.b[segment] == node)
    is_new = ~np.isin(pair, pair[touches])
    node, segment = node[is_new], segment[is_new]
    along, gap = segments.nearest_on(segment, segments.xy[node])
    order = np.argsort(gap, kind="stable")
    nearest = order[np.unique(node[order], return_index=True)[1]]
    every = np.arange(len(segments.a))
    owner = np.concatenate([every, segment[nearest], every])
    order = np.lexsort((np.concatenate([np.full(len(every), -1), along[nearest], np.full(len(every), 2)]), owner))
    stops, owner = np.concatenate([segments.a, node[nearest], segments.b])[order], owner[order]
    return Segments(segments.xy, stops[:-1], stops[1:], segments.line[owner[1:]]).only(owner[:-1] == owner[1:])
