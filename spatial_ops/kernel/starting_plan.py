"""The plan that searches and chains start from: today's, mended to meet the rules as far as the cap allows.

Locks come first, then zones in one piece, then bars and distances. The band is left to the search.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Flags, Ints
from spatial_ops.findings import refusal, some
from spatial_ops.graph.components import components
from spatial_ops.kernel.build import Layout, blocks, build_model
from spatial_ops.kernel.cost import placement
from spatial_ops.kernel.growth import UNZONED, absorb_unzoned
from spatial_ops.kernel.jit import compiled
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.state import new_state, recount, total
from spatial_ops.plans import measures
from spatial_ops.plans.locks import FREE
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet

_BLOCKED = -2
_TRIES = 4


class FirstPlan(NamedTuple):
    zone: Ints
    layout: Layout


def first_plan(problem: Problem, rules: RuleSet, objective: str) -> FirstPlan:
    """A school for each unit, and a layout that holds in place whatever could not be joined up."""
    layout = Layout(blocks(problem, rules.together, rules.kept), rules.locked != FREE, rules.kept, problem.anchors)
    mender = _Mender(build_model(problem, rules, layout, objective), corridors=objective != "paper")
    zone, locked = _placed(problem, rules, layout, mender)
    mender.begin(zone, locked)
    mender.join_pieces()
    mender.mend_bars()
    held = mender.stranded(mender.zone)[layout.node_of]
    locked = locked[layout.node_of] | held
    return FirstPlan(mender.zone[layout.node_of], layout._replace(locked=locked, held=held))


def _placed(problem: Problem, rules: RuleSet, layout: Layout, mender: "_Mender") -> tuple[Ints, Flags]:
    """By node: a school that moves no more students than the rules force, and whether it is fixed."""
    wanted = np.where(layout.locked, rules.locked, np.maximum(problem.today, UNZONED))
    for group in rules.together:
        if not layout.locked[group[0]]:
            wanted[group] = _favourite(problem, group)
    zone = np.empty(len(mender.model.nodes), np.int32)
    zone[layout.node_of] = wanted
    zone = mender.absorbed(zone)
    locked = mender.model.nodes["locked"].copy()
    if (marooned := zone[layout.node_of] == UNZONED).any():
        if not problem.has_coordinates:
            cause = f"no school can be reached from {some(problem.unit_ids[marooned])}"
            raise refusal("district.toml", "[rules] bridges", cause, "Add a bridge to a unit that has one.")
        for unit in np.flatnonzero(marooned):
            zone[layout.node_of[unit]] = np.linalg.norm(problem.school_xy - problem.unit_xy[unit], axis=1).argmin()
    for nodes in (np.unique(layout.node_of[group]) for group in rules.together):
        if len(nodes) > 1 and not locked[nodes[0]]:  # Apart, they cannot move as one node, so they stay.
            zone[nodes] = zone[nodes[0]]
            locked[nodes] = True
    return zone, locked


def _favourite(problem: Problem, group: Ints) -> int:
    placed = group[problem.today[group] >= 0]
    if not len(placed):
        return UNZONED
    return int(
        measures.sum_by(problem.today[None, placed], problem.students[placed] + 1e-12, len(problem.schools)).argmax()
    )


@compiled
def _count_breaches(model: Model, zone: Ints, counts: Ints) -> None:
    for node in range(len(zone)):
        counts[node] = placement(model, node, zone[node]).breaches


class _Mender:
    """Makes one mend at a time, each only if the cap allows it."""

    def __init__(self, model: Model, corridors: bool) -> None:
        self.model = model
        self.corridors = corridors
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
        labels = self.pieces(zone)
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
            stranded = self.stranded(self.zone)
            _, first = np.unique(labels[stranded], return_index=True)
            nodes = np.flatnonzero(stranded)[first]
            students, locks = (
                np.bincount(labels, of)[labels[nodes]] for of in (self.model.nodes["students"], self.locked)
            )
            for node in nodes[np.lexsort((students, locks == 0))]:
                mended |= self._join(node)

    def _join(self, node: int) -> bool:
        stranded = self.stranded(self.zone)
        labels = self.pieces(self.zone)
        if not stranded[node]:
            return False
        piece = labels == labels[node]
        options = [self._dissolved(self.zone, piece, stranded)]
        anchor = self.model.schools["anchor"][self.zone[node]]
        if self.corridors or self.locked[piece].any() or (labels == labels[anchor]).sum() == 1:
            options += [self._linked(self.zone, node, stranded & ~piece, jitter) for jitter in range(_TRIES)]
        return self._take_best(options)

    def mend_bars(self) -> None:
        for node in np.flatnonzero(self.breaches(self.zone) * ~self.locked).tolist():
            counts = self.breaches(self.zone)
            stranded = self.stranded(self.zone)
            if not counts[node] or stranded[node]:
                continue
            nearest = self.zone[np.argsort(dijkstra(self._roads(self.locked), indices=node), kind="stable")]
            options = []
            for school in list(dict.fromkeys(nearest.tolist()))[: 2 * _TRIES]:
                trial = self.zone.copy()
                trial[node] = school
                if self.breaches(trial)[node] < counts[node]:
                    options.append(self._linked(trial, node, stranded, 0))
            self._take_best(options, fewer_breaches_than=counts.sum())

    def _roads(self, closed: Flags, tolls: Ints | float = 0.0) -> csr_array:
        """The links, each costing the students of the node that it enters."""
        tail, head = np.concatenate([self.model.links, self.model.links[:, ::-1]]).T
        students = self.model.nodes["students"]
        cost = (students + 0.01 * students.mean()) * (1 + tolls)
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
        tolls = 100 * self.breaches(np.full_like(zone, school)) + jitter * self.random.exponential(size=len(zone))
        roads = self._roads(self.locked & (zone != school), np.where(zone == school, -0.999, tolls))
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
