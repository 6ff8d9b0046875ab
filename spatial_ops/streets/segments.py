"""Lines as straight segments between shared nodes."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from spatial_ops.arrays import Flags, Floats, Ints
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


class Levels(NamedTuple):
    """Lines at different levels cross without meeting."""

    start: Ints  # By line.
    end: Ints
    # Without it, the levels are those of each end. With it, they are of whole lines, so that a bridge joins the street
    # at its foot: then two levels are apart only where these lines pass on at both.
    passing: Flags | None = None


def segments_of(lines: Any, tolerance: float, levels: Levels | None = None) -> Segments:
    """Lines meet where they share a vertex, and where one ends within `tolerance` of another."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    x, y = ((xy - xy.min(axis=0)) / _SAME_M).round().astype(np.int64).T
    _, first, node = np.unique(x * (y.max() + 1) + y, return_index=True, return_inverse=True)
    is_start, is_last = np.diff(line, prepend=-1).astype(bool), np.diff(line, append=-1).astype(bool)
    level = np.zeros(len(first), np.int8)
    if levels:
        by_vertex = _vertex_levels(levels, line, node, is_start, is_last)
        _, first, node = np.unique(_paired(node, by_vertex), return_index=True, return_inverse=True)
        level = by_vertex[first]
    is_segment = (line[:-1] == line[1:]) & (node[:-1] != node[1:])
    segments = Segments(xy[first], node[:-1], node[1:], line[1:]).only(is_segment)
    if not tolerance:
        return segments
    degree = np.bincount(np.concatenate([segments.a, segments.b]), minlength=len(first))
    merged = _merged_ends(segments.xy, level, np.unique(node[is_start | is_last]), degree == 1, tolerance)
    segments = segments._replace(a=merged[segments.a], b=merged[segments.b])
    return _joined_midway(segments.only(segments.a != segments.b), level, np.unique(merged[degree == 1]), tolerance)


def _paired(node: Ints, level: Ints) -> Ints:
    return node * (np.ptp(level) + 1) + level - level.min()


def _vertex_levels(levels: Levels, line: Ints, place: Ints, is_start: Flags, is_last: Flags) -> Ints:
    start, end = levels.start[line], levels.end[line]
    if levels.passing is None:
        return np.select([is_start, is_last], [start, end], np.minimum(start, end))
    _, first, group = np.unique(_paired(place, start), return_index=True, return_inverse=True)
    passes_on = np.bincount(group, levels.passing[line] * np.where(is_start | is_last, 1, 2)) > 1
    is_crossing = np.bincount(place[first], passes_on) > 1
    return np.where(is_crossing[place], start, 0)


def _merged_ends(xy: Floats, level: Ints, ends: Ints, is_loose: Flags, tolerance: float) -> Ints:
    """By node: the one that stands for it. A loose end becomes one with the ends beside it."""
    pairs = ends[KDTree(xy[ends]).query_pairs(tolerance, output_type="ndarray")]
    pairs = pairs[is_loose[pairs].any(axis=1) & (level[pairs[:, 0]] == level[pairs[:, 1]])]
    cluster = components(len(xy), *pairs.T)
    return np.unique(cluster, return_index=True)[1][cluster]


def _joined_midway(segments: Segments, level: Ints, loose: Ints, tolerance: float) -> Segments:
    """Each loose end is put into the nearest segment, at its level, of a line that does not have it yet."""
    end, segment = segments.tree().query(shapely.points(segments.xy[loose]), "dwithin", tolerance)
    node = loose[end]
    a, b = segments.a[segment], segments.b[segment]
    pair = node * (segments.line.max() + 1) + segments.line[segment]
    is_new = ~np.isin(pair, pair[(a == node) | (b == node)]) & (level[a] == level[node]) & (level[b] == level[node])
    node, segment = node[is_new], segment[is_new]
    along, gap = segments.nearest_on(segment, segments.xy[node])
    order = np.argsort(gap, kind="stable")
    nearest = order[np.unique(node[order], return_index=True)[1]]
    return _split_at(segments, segment[nearest], along[nearest], node[nearest])


def _split_at(segments: Segments, cut: Ints, along: Floats, node: Ints) -> Segments:
    every = np.arange(len(segments.a))
    owner = np.concatenate([every, cut, every])
    position = np.concatenate([np.full(len(every), -1), along, np.full(len(every), 2)])
    order = np.lexsort((position, owner))
    stops, owner = np.concatenate([segments.a, node, segments.b])[order], owner[order]
    return Segments(segments.xy, stops[:-1], stops[1:], segments.line[owner[1:]]).only(owner[:-1] == owner[1:])
