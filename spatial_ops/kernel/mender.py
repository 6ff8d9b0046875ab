"""Mends a plan one fault at a time: joins up its pieces, and moves units from schools that they may not attend."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Flags, Ints
from spatial_ops.graph.components import components
from spatial_ops.kernel.cost import placement
from spatial_ops.kernel.growth import UNZONED, absorb_unzoned
from spatial_ops.kernel.jit import compiled
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.state import new_state, recount, total

_BLOCKED = -2
_TRIES = 4
_TURNS = 60


def _paths_back(previous: Ints, ends: Ints) -> Ints:
    """The nodes on the way from each end to the root of a tree of shortest paths."""
    nodes: set[int] = set()
    for node in ends.tolist():
        while node >= 0 and node not in nodes:
            nodes.add(node)
            node = int(previous[node])
    return np.array(sorted(nodes), int)


@compiled
def _count_breaches(model: Model, zone: Ints, counts: Ints) -> None:
    for node in range(len(zone)):
        counts[node] = placement(model, node, zone[node]).breaches


class Mender:
    """Makes one mend at a time, each only if the cap allows it."""

    def __init__(self, model: Model, corridors: bool) -> None:
        self.model = model
        self.corridors = corridors
        self.has_links = model.nodes["end_link"] > model.nodes["first_arc"]  # No other node can be joined up.
        self.random = np.random.default_rng(0)
        self.state = new_state(model, np.zeros(len(model.nodes), int))

    def begin(self, zone: Ints, locked: Flags) -> None:
        self.zone = zone
        self.locked = locked

    def absorbed(self, zone: Ints) -> Ints:
        self.state.zone[:] = zone
        absorb_unzoned(self.model, self.state)
        return self.state.zone.copy()

    def pieces(self, zone: Ints) -> Ints:
        a, b = self.model.links.T
        return components(len(zone), a[zone[a] == zone[b]], b[zone[a] == zone[b]])

    def stranded(self, zone: Ints) -> Flags:
        return self._without_anchor(self.pieces(zone))

    def _without_anchor(self, labels: Ints) -> Flags:
        return ~np.isin(labels, labels[self.model.schools["anchor"]])

    def breaches(self, zone: Ints) -> Ints:
        counts = np.zeros(len(zone), np.int64)
        _count_breaches(self.model, zone, counts)
        return counts

    def join_pieces(self) -> None:
        """Pieces with locks first, then the smallest. A piece may be within reach only once another is mended."""
        mended = True
        while mended:
            mended = False
            labels = self.pieces(self.zone)
            stranded = self._without_anchor(labels) & self.has_links
            _, first = np.unique(labels[stranded], return_index=True)
            nodes = np.flatnonzero(stranded)[first]
            students, locks = (
                np.bincount(labels, of)[labels[nodes]] for of in (self.model.nodes["attending"], self.locked)
            )
            for node in nodes[np.lexsort((students, locks == 0))]:
                mended |= self._join(node)

    def join_locks(self) -> None:
        """Where one lock's corridor has shut out another's, lay all the corridors afresh, around each other."""
        stranded = self.stranded(self.zone)
        needs_corridor = self.locked & self.has_links
        if not (stranded & needs_corridor).any() or (corridors := self._corridors(needs_corridor)) is None:
            return
        linked = np.where(corridors == UNZONED, self.zone, corridors)
        cut_off = self.stranded(linked)
        if self._take_best([self._dissolved(linked, cut_off & ~stranded & ~self.locked, cut_off)]):
            self.join_pieces()

    def _corridors(self, ends: Flags) -> Ints | None:
        """By node, the school whose corridor it is. A node that two schools want gets dearer until one gives way."""
        anchors = self.model.schools["anchor"]
        paths = dict.fromkeys(np.unique(self.zone[ends]).tolist(), np.zeros(0, int))
        claims = np.zeros(len(self.zone))
        quarrels = np.zeros(len(self.zone))
        for turn in range(_TURNS):
            for school, old in paths.items():
                claims[old] -= 1
                surcharge = (1 + quarrels) * (1 + turn * claims) * np.where(self.zone == school, 0.2, 1.0) - 1
                surcharge += 100 * self.breaches(np.full_like(self.zone, school))
                roads = self._roads(self.locked & (self.zone != school), surcharge)
                previous = dijkstra(roads, indices=anchors[school], return_predecessors=True)[1]
                paths[school] = _paths_back(previous, np.flatnonzero(ends & (self.zone == school)))
                claims[paths[school]] += 1
            if claims.max() <= 1:
                corridors = np.full_like(self.zone, UNZONED)
                for school, path in paths.items():
                    corridors[path] = school
                return corridors
            quarrels += (1 + quarrels / 2) * (claims > 1)
        return None

    def _join(self, node: int) -> bool:
        labels = self.pieces(self.zone)
        stranded = self._without_anchor(labels)
        if not stranded[node]:
            return False
        piece = labels == labels[node]
        dissolved = self._dissolved(self.zone, piece, stranded)
        options = [dissolved]
        is_empty = not self.model.nodes["attending"][piece].any()
        if is_empty and dissolved is not None and not self.breaches(dissolved)[piece].any():
            return self._take_best(options)  # It costs nothing, so no corridor can be cheaper.
        anchor = self.model.schools["anchor"][self.zone[node]]
        if self.corridors or self.locked[piece].any() or (labels == labels[anchor]).sum() == 1:
            options += [self._linked(self.zone, node, stranded & ~piece, jitter) for jitter in range(_TRIES)]
        return self._take_best(options)

    def mend_forbidden(self) -> None:
        for node in np.flatnonzero(self.breaches(self.zone) * ~self.locked).tolist():
            counts = self.breaches(self.zone)
            stranded = self.stranded(self.zone)
            if not counts[node] or stranded[node]:
                continue
            options = []
            for school in self.schools_near(node):
                trial = self.zone.copy()
                trial[node] = school
                if self.breaches(trial)[node] < counts[node]:
                    options.append(self._linked(trial, node, stranded, 0))
            self._take_best(options, fewer_breaches_than=counts.sum())

    def schools_near(self, node: int) -> list[int]:
        nearest = self.zone[np.argsort(dijkstra(self._roads(self.locked), indices=node), kind="stable")]
        return list(dict.fromkeys(nearest.tolist()))[: 2 * _TRIES]

    def _roads(self, closed: Flags, surcharge: Ints | float = 0.0) -> csr_array:
        """The links, each costing the students of the node that it enters."""
        tail, head = np.concatenate([self.model.links, self.model.links[:, ::-1]]).T
        students = self.model.nodes["attending"]
        cost = (students + 0.01 * students.mean()) * (1 + surcharge)
        usable = ~closed[head]
        return csr_array((cost[head[usable]], (tail[usable], head[usable])), shape=(len(closed), len(closed)))

    def _dissolved(self, zone: Ints, piece: Flags, stranded: Flags) -> Ints | None:
        if self.locked[piece].any():
            return None
        filled = self.absorbed(np.where(piece, UNZONED, np.where(stranded, _BLOCKED, zone)))
        return None if (filled == UNZONED).any() else np.where(piece, filled, zone)

    def _linked(self, zone: Ints, node: int, other_stranded: Flags, jitter: int) -> Ints | None:
        """With a corridor from the node to the main piece of its zone; what that cuts off is dissolved."""
        school = zone[node]
        surcharge = 100 * self.breaches(np.full_like(zone, school)) + jitter * self.random.exponential(size=len(zone))
        roads = self._roads(self.locked & (zone != school), np.where(zone == school, -0.999, surcharge))
        step = self.model.schools["anchor"][school]
        distance, previous = dijkstra(roads, indices=node, return_predecessors=True)
        if np.isinf(distance[step]):
            return None
        linked = zone.copy()
        while step != node:
            linked[step] = school
            step = previous[step]
        stranded = self.stranded(linked)
        return self._dissolved(linked, stranded & ~other_stranded, stranded)

    def _take_best(self, options: list[Ints | None], fewer_breaches_than: float = np.inf) -> bool:
        ranked = []
        for number, zone in enumerate(options):
            if zone is not None:
                self.state.zone[:] = zone
                recount(self.model, self.state)
                breaches = total(self.state, "breaches")
                moved = total(self.state, "moved")
                if moved <= self.model.terms["max_moved"][0] and breaches < fewer_breaches_than:
                    ranked.append((breaches, moved, number, zone))
        if ranked:
            self.zone = min(ranked)[-1]
        return bool(ranked)
