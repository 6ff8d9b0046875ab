"""One flow of a plan, with the rest held: which units could go instead, and how many students make it the same move.

A *way* gives each free node a side: it stays with the *keeper*, or goes to the receiver. The keeper is the sender
itself or, where that has no zone under the plan, another school that takes a part of its zone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, sum_by
from spatial_ops.graph.components import components
from spatial_ops.kernel.build import Layout, blocks, build_model, merge_enclosed
from spatial_ops.kernel.model import Model
from spatial_ops.plans.enrolment import TOLERANCE, outside
from spatial_ops.plans.pieces import detached, roots
from spatial_ops.plans.plan import Plan

STAYS, GOES = 0, 1
_TESTED_SPAN = 1.25  # From the fewest students to the most, among the ways that the p-values compare.
_MARGIN = 1.06  # The ways that are shown reach this much farther, at each end.
_LONGER_EDGES = 2  # And this many median edges farther in their border,
FALL_EDGES = 0.5  # where they are e times less likely for each such share of one.
_ROUNDING = 1e-6


class WayWindow(NamedTuple):
    """On the students who go, and the length of the border between the two zones."""

    fewest: float
    most: float
    border: float

    def holds(self, students: Floats, border: Floats) -> Flags:
        return (self.fewest <= students) & (students <= self.most) & (border <= self.border)


class TwoZones(NamedTuple):
    """For compiled code: the two zones alone, with each connected part that cannot change as one node."""

    model: Model
    free: Ints
    students: Floats  # By node; those of the sender today.
    roots: Ints  # By side.
    must_join: Flags  # By node and side: whether it breaks a rule there unless it is joined to the root.


@dataclass(frozen=True, eq=False)
class Move:
    plan: Plan
    is_senders: Flags  # By unit: it attends the sender today.
    keeper: int
    receiver: int
    zones: TwoZones
    node_of: Ints  # By unit; -1 outside the two zones.
    sides: Ints  # By node, under the plan.
    edge: float  # The median length of a free node's borders.
    tested: WayWindow
    shown: WayWindow

    @property
    def own(self) -> Flags:
        """The plan's way."""
        return self.sides[self.zones.free] == GOES

    def by_free_node(self, values: Floats) -> Floats:
        """Sums of values by unit, along the last axis."""
        return sum_by(self.node_of, values, len(self.sides))[..., self.zones.free]

    def changes(self, ways: Flags, values: Floats) -> Floats:
        """By way: how much more of these values by unit it sends than the plan does."""
        sums = self.by_free_node(values).T
        return ways @ sums - self.own @ sums

    def sent(self, ways: Flags, values: Floats) -> Floats:
        """By way: the sum of these values over the units that go."""
        goes = self.is_senders & (self.plan.zone == self.receiver)
        return values @ goes + self.changes(ways, values)

    def zone_of(self, way: Flags) -> Ints:
        schools = np.full(len(self.sides) + 1, -1)
        schools[self.zones.free] = np.where(way, self.receiver, self.keeper)
        return np.where(schools[self.node_of] >= 0, schools[self.node_of], self.plan.zone)

    def weights(self, border: Floats) -> Floats:
        return np.exp(-np.maximum(border - self.tested.border, 0) / (FALL_EDGES * self.edge))


def room(plan: Plan, keeper: int, receiver: int) -> tuple[Floats, Floats]:
    """By year: the least and the most by which those who attend from the moved units may grow, within the band.

    A school that the plan leaves outside it in some year sets no limit there.
    """
    enrolment = plan.problem.enrolment
    constraints = plan.rules.constraints
    utilisation = enrolment.utilisation(plan.zone)
    binds = outside(utilisation, constraints.low, constraints.high) == 0
    spare = np.where(binds, (constraints.high + TOLERANCE - utilisation) * enrolment.capacity, np.inf)
    surplus = np.where(binds, (utilisation - constraints.low + TOLERANCE) * enrolment.capacity, np.inf)
    return -np.minimum(spare[:, keeper], surplus[:, receiver]), np.minimum(surplus[:, keeper], spare[:, receiver])


def move_of(plan: Plan, sender: int, receiver: int, seed: int) -> Move | None:
    """The sender is a row of `problem.reopened.schools`. None if the receiver takes the whole of its zone."""
    problem = plan.problem
    is_senders = problem.reopened.today == sender
    keeper = sender if (plan.zone == sender).any() else _other_receiver(plan, is_senders, receiver)
    if keeper is None:
        return None
    pair = [keeper, receiver]
    main = roots(problem, plan.zone)
    # Today's detached pieces may stay, and so may those that the plan itself makes.
    loose = detached(problem, plan.zone)
    may_stay = plan.rules.constraints.may_stay
    is_exempt = np.array([may_stay & (problem.today == one) | loose & (plan.zone == one) for one in pair])
    is_exempt[:, main[pair]] = False
    layout = _layout(plan, is_senders, keeper, receiver, np.where(np.isin(range(len(main)), pair), main, -1))
    layout = merge_enclosed(problem, layout, np.flatnonzero(is_exempt.any(axis=0) & (layout.node_of >= 0)).tolist())
    model = build_model(plan.rules.constraints, layout, "planner")
    nodes = len(model.nodes)
    zones = TwoZones(
        model,
        free=np.flatnonzero(~model.nodes["locked"]),
        students=sum_by(layout.node_of, problem.students * is_senders, nodes).copy(),
        roots=layout.node_of[main[pair]].astype(np.int64),
        must_join=(sum_by(layout.node_of, ~is_exempt, nodes) > 0).T.copy(),
    )
    sides = (sum_by(layout.node_of, plan.zone == receiver, nodes) > 0).astype(np.int32)
    a, b, length, _ = problem.graph
    lengths = length[is_senders[a] & is_senders[b] & (length > 0)]
    edge = float(np.median(lengths if len(lengths) else np.sqrt(problem.area)))
    border = length[np.isin(plan.zone[a], pair) & np.isin(plan.zone[b], pair) & (plan.zone[a] != plan.zone[b])].sum()
    students = float(zones.students @ sides)
    allowed = _students_allowed(plan, is_senders, keeper, receiver, students)
    windows = _windows(students, allowed, float(border), edge, seed)
    return Move(plan, is_senders, keeper, receiver, zones, layout.node_of, sides, edge, *windows)


def _other_receiver(plan: Plan, is_senders: Flags, receiver: int) -> int | None:
    """The one that shares most border with the receiver inside the sender's zone; or else the one that takes most."""
    problem = plan.problem
    schools = len(problem.schools)
    zone = np.where(is_senders, plan.zone.clip(min=-1), -1)
    others = np.setdiff1d(zone, [receiver, -1]).tolist()
    a, b, length, _ = problem.graph
    across = np.where(zone[a] == receiver, zone[b], np.where(zone[b] == receiver, zone[a], -1))
    border = sum_by(across, length, schools)
    taken = sum_by(zone, problem.students, schools)
    return max(others, key=lambda school: (border[school], taken[school]), default=None)


def _layout(plan: Plan, is_senders: Flags, keeper: int, receiver: int, anchors: Ints) -> Layout:
    problem = plan.problem
    constraints = plan.rules.constraints
    zone = plan.zone
    inside = np.isin(zone, (keeper, receiver))
    is_forbidden = np.where(zone == keeper, constraints.forbidden[:, receiver], constraints.forbidden[:, keeper])
    fixed = ~is_senders | (constraints.locked == zone) | is_forbidden
    fixed[anchors[anchors >= 0]] = True
    nowhere = np.zeros(len(zone), bool)
    together = [group for group in constraints.together if len(set(zone[group])) == 1]
    block = blocks(problem, together, nowhere)
    for group in together:
        fixed[group] |= len(set(block[group])) > 1
    a, b, _, joins = problem.graph
    merged = joins & (zone[a] == zone[b]) & (fixed[a] & fixed[b] | (block[a] == block[b]))
    node_of = np.full(len(zone), -1)
    node_of[inside] = np.unique(components(len(zone), a[merged], b[merged])[inside], return_inverse=True)[1]
    return Layout(node_of, fixed, nowhere, anchors)


def _students_allowed(
    plan: Plan, is_senders: Flags, keeper: int, receiver: int, students: float
) -> tuple[float, float]:
    """The fewest and the most who may go, by this year's band and the cap."""
    problem = plan.problem
    rate = problem.enrolment.attending[0, is_senders].sum() / problem.students[is_senders].sum()
    least, most = (students + end[0] / rate for end in room(plan, keeper, receiver))
    cap = plan.rules.constraints.max_moved
    spare = (cap + TOLERANCE) * problem.everyone - plan.tallies.students_moved
    all_move = (problem.today[is_senders] != keeper).all()  # Then the cap is the same to every way.
    if cap < 1 and spare >= 0 and not all_move:
        most = min(most, students + spare)
    return least, most


def _windows(
    students: float, allowed: tuple[float, float], border: float, edge: float, seed: int
) -> tuple[WayWindow, WayWindow]:
    """A window centred on the plan would bias a test, so the tested one lies at random around it.

    The other depends on the plan only through that one. What is `allowed` narrows both.
    """
    least, most = allowed
    chance = np.random.default_rng(seed)
    fewest = students / _TESTED_SPAN ** chance.uniform()
    border += chance.exponential(FALL_EDGES * edge) + _ROUNDING * edge

    def window(margin: float, longest: float) -> WayWindow:
        ends = max(least, fewest / margin), min(most, fewest * _TESTED_SPAN * margin)
        return WayWindow(float(ends[0] - _ROUNDING), float(ends[1] + _ROUNDING), float(longest))

    return window(1.0, border), window(_MARGIN, border + _LONGER_EDGES * edge)
