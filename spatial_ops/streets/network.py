"""The streets that a car, or a walker, may use; and the best trips over them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.streets.segments import Segments

_SIGNAL_S = 2.0
_JUNCTION_S = 0.7  # A turn takes about 3.5 s, and a trip turns at about one junction in five.
_LAST_RESORT = 1e7  # Added for a gate or a private road, and taken off again: a trip uses one only if it must.
_LEAST_PIECE = 0.1  # Of the largest. No trip starts on a smaller one.
_PRIVATE_WALK_M = 150  # A place so near a public street has a way to it, mapped or not.
_ON_A_NODE_M = 0.05


class Spots(NamedTuple):
    """Where some places join a network."""

    segment: Ints
    along: Floats
    gap: Floats  # In metres.
    gap_to_any: Floats  # To a street of any piece, however small.


@dataclass(frozen=True, eq=False)
class Network:
    segments: Segments
    forward: Floats  # By segment: the cost of going from a to b. Infinite where that is not allowed.
    backward: Floats
    at_node: Floats  # The cost of passing each.
    is_private: Flags  # By segment.
    private_gap: float = 0.0  # A place joins a private street only if that is nearer by so many metres.

    @classmethod
    def for_cars(cls, segments: Segments, lines: pd.DataFrame, points: pd.DataFrame) -> "Network":
        """In seconds."""
        own = segments.only(lines["kmh"].to_numpy()[segments.line] > 0)
        kmh, way, is_private = (lines[name].to_numpy()[own.line] for name in ("kmh", "way", "is_private"))
        seconds = own.lengths * 3.6 / kmh
        degree = np.bincount(np.concatenate([own.a, own.b]), minlength=len(own.xy))
        at_node = _JUNCTION_S * (degree > 2) + _SIGNAL_S * _nodes_at(own, points, "signal")
        at_node += _LAST_RESORT * _nodes_at(own, points, "stops_cars")
        return cls(own, np.where(way < 0, np.inf, seconds), np.where(way > 0, np.inf, seconds), at_node, is_private)

    @classmethod
    def on_foot(cls, segments: Segments, lines: pd.DataFrame, points: pd.DataFrame) -> "Network":
        """In metres."""
        own = segments.only(lines["has_walkers"].to_numpy()[segments.line])
        at_node = _LAST_RESORT * _nodes_at(own, points, "stops_walkers")
        is_private = lines["is_private_on_foot"].to_numpy()[own.line]
        return cls(own, own.lengths, own.lengths, at_node, is_private, _PRIVATE_WALK_M)

    @cached_property
    def _reversed(self) -> csr_array:
        """Row: where an arc ends. Of several between two nodes, the cheapest counts."""
        _, a, b, _ = self.segments
        nodes = len(self.at_node)
        tail, head = np.concatenate([a, b]), np.concatenate([b, a])
        is_private = np.tile(self.is_private, 2)
        is_public = np.bincount(tail[~is_private], minlength=nodes) > 0
        cost = np.concatenate([self.forward, self.backward]) + self.at_node[tail]
        cost += _LAST_RESORT * (is_private & is_public[tail])
        arcs = np.argsort(cost, kind="stable")[: np.isfinite(cost).sum()]
        arcs = arcs[np.unique(head[arcs] * nodes + tail[arcs], return_index=True)[1]]
        return csr_array((cost[arcs], (head[arcs].astype(np.int32), tail[arcs].astype(np.int32))), (nodes, nodes))

    @cached_property
    def _is_usable(self) -> Flags:
        """By segment: it is in a large piece, within which any trip can be made."""
        piece = connected_components(self._reversed, connection="strong")[1]
        _, a, b, _ = self.segments
        is_inner = piece[a] == piece[b]
        metres = np.bincount(piece[a], self.segments.lengths * is_inner)
        return is_inner & (metres[piece[a]] >= _LEAST_PIECE * metres.max(initial=0))

    def spots(self, xy: Floats) -> Spots | None:
        """None if there is no street to use."""
        if not self._is_usable.any():
            return None
        segment, along, gap = self._nearest_usable(xy)
        to_others = np.inf if self._is_usable.all() else self._nearest(~self._is_usable, xy)[2]
        return Spots(segment, along, gap, np.minimum(gap, to_others))

    def _nearest_usable(self, xy: Floats) -> tuple[Ints, Floats, Floats]:
        public = self._is_usable
        if self.private_gap and self.is_private.any():  # A public street that only a private one leads to is private.
            shut = np.where(self.is_private, np.inf, 0)
            without = replace(self, forward=self.forward + shut, backward=self.backward + shut)
            public = public & without._is_usable & ~self.is_private
        private = self._is_usable & ~public
        if not (public.any() and private.any()):
            return self._nearest(self._is_usable, xy)
        on_public, on_private = self._nearest(public, xy), self._nearest(private, xy)
        is_nearer = on_private[2] + self.private_gap < on_public[2]
        segment, along, gap = (np.where(is_nearer, *pair) for pair in zip(on_private, on_public, strict=True))
        return segment, along, gap

    def _nearest(self, among: Flags, xy: Floats) -> tuple[Ints, Floats, Floats]:
        nearest = self.segments.only(among).tree().query_nearest(shapely.points(xy), all_matches=False)[1]
        segment = np.flatnonzero(among)[nearest]
        return segment, *self.segments.nearest_on(segment, xy)

    def trips_to(self, end: int, spots: Spots) -> Floats:
        """From each of the spots to one of them. NaN where there is no way."""
        _, a, b, _ = self.segments
        segment, along = spots.segment, spots.along
        last, stop = segment[end], along[end]
        ways_in = {a[last]: _part(stop, self.forward[last]), b[last]: _part(1 - stop, self.backward[last])}
        from_node = self._from_each_node({node: cost + self.at_node[node] for node, cost in ways_in.items()})
        ahead = _part(1 - along, self.forward[segment]) + from_node[b[segment]]
        behind = _part(along, self.backward[segment]) + from_node[a[segment]]
        direct = _part(abs(stop - along), np.where(along < stop, self.forward[last], self.backward[last]))
        best = np.minimum(np.minimum(ahead, behind), np.where(segment == last, direct, np.inf))
        return np.where(np.isfinite(best), best, np.nan) % _LAST_RESORT

    def _from_each_node(self, last_legs: dict[int, Floats]) -> Floats:
        """One search, from a further node that stands for the trip's end."""
        graph = self._reversed
        nodes = graph.shape[0]
        legs = {node: float(cost) for node, cost in last_legs.items() if np.isfinite(cost)}
        columns = np.append(graph.indices, np.array(list(legs), np.int32))
        arrays = np.append(graph.data, list(legs.values())), columns, np.append(graph.indptr, np.int32(len(columns)))
        return dijkstra(csr_array(arrays, (nodes + 1, nodes + 1)), indices=nodes)


def _part(share: Floats, cost: Floats) -> Floats:
    """To go no distance the wrong way is allowed."""
    return np.where(share > 0, cost, 0.0) * share


def _nodes_at(segments: Segments, points: pd.DataFrame, kind: str) -> Flags:
    found = np.zeros(len(segments.xy) + 1, bool)  # The last takes the points that are on no street.
    if len(xy := points[points[kind]][["x", "y"]].to_numpy(float)):
        found[KDTree(segments.xy).query(xy, distance_upper_bound=_ON_A_NODE_M)[1]] = True
    return found[:-1]
