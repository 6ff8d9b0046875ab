"""Lists every way to share out a few zones' nodes within the band and the cap, and keeps the cheapest.

Zones grow from their schools, so each is in one piece. A free node beside a zone either joins it, or never will. A set
of nodes is the bits of one integer, and today's detached pieces stay as they are.
"""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.kernel.cost import placement, within_cap
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import record
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.recommending.ledger import Ledger
from spatial_ops.recommending.priced_model import PricedModel
from spatial_ops.recommending.pricing import move_and_price, true_price

MOST_NODES = 36
_MOST_BRANCHES = 50_000
_KEPT = 200  # Plans. The cheapest may have a neck, which only the caller can tell.
_NONE = -1
# A zone as it grows. `open` are the nodes that may yet join it.
_GROWING = record(own="i8", open="i8", attending="f8", moved="f8")


class Listing(NamedTuple):
    nodes: Ints
    plans: list[tuple[float, Ints]]  # The price, less any necks, and the labels of all nodes. The cheapest first.
    has_all: bool


class _Tree(NamedTuple):
    nodes: Ints
    schools: Ints
    links: Ints  # By place in `nodes`: its neighbours.
    zones: Records  # By depth, and place in `schools`.
    prices: Floats  # Of the plans kept; at first, the limit.
    plans: Ints  # The label of each of `nodes`.


def cheaper_plans(priced: PricedModel, ledger: Ledger, schools: Flags, limit: float) -> Listing | None:
    """Those under this price that differ from the ledger's only among these schools. None if ways are too many."""
    nodes = np.flatnonzero(np.isin(ledger.label, np.flatnonzero(schools)))
    if len(nodes) > MOST_NODES:
        return None
    labels = ledger.label.copy()
    zones = np.zeros((len(nodes) + 1, schools.sum()), _GROWING)
    kept = np.full(_KEPT, limit), np.zeros((_KEPT, len(nodes)), np.int64)
    tree = _Tree(nodes, np.flatnonzero(schools), _links(priced, nodes), zones, *kept)
    if not _list(priced, ledger, tree, labels):
        return None
    plans = []
    for row in np.argsort(tree.prices, kind="stable")[: (tree.prices < limit).sum()]:
        labels[nodes] = tree.plans[row]
        plans.append((tree.prices[row], labels.copy()))
    return Listing(nodes, plans, len(plans) < _KEPT)


def _links(priced: PricedModel, nodes: Ints) -> Ints:
    ends = priced.model.links
    one, other = np.searchsorted(nodes, ends[np.isin(ends, nodes).all(axis=1)]).T
    links = np.zeros(len(nodes), np.int64)
    np.bitwise_or.at(links, one, 1 << other)
    np.bitwise_or.at(links, other, 1 << one)
    return links


@compiled
def _list(priced: PricedModel, ledger: Ledger, tree: _Tree, labels: Ints) -> bool:
    """Returns whether it came to the end. The ledger is left with `labels`, as it began."""
    moved_elsewhere = _plant(priced, ledger, tree)
    depth = 0
    for _ in range(_MOST_BRANCHES):
        if depth < 0:
            break
        if _is_dead_end(priced, tree, depth, moved_elsewhere):
            depth -= 1
            continue
        zone, place = _next_node(tree, depth)
        if place == _NONE:
            _keep_if_cheap(priced, ledger, tree, depth)
            depth -= 1
            continue
        for other in range(len(tree.schools)):
            tree.zones[depth + 1, other] = tree.zones[depth, other]
        tree.zones[depth, zone].open &= ~(1 << place)
        depth += 1
        _join(priced, tree, depth, zone, place)
    for node in tree.nodes:
        move_and_price(priced, ledger, node, labels[node])
    return depth < 0


@inlined
def _plant(priced: PricedModel, ledger: Ledger, tree: _Tree) -> float:
    """Give each zone its anchor alone. Returns the students who move in the rest of the district."""
    model = priced.model
    moved = ledger.totals[0].moved
    for zone in range(len(tree.schools)):
        school = tree.schools[zone]
        growing = tree.zones[0, zone]
        growing.attending = ledger.zones[school].attending
        for place in range(len(tree.nodes)):
            node = tree.nodes[place]
            placed = placement(model, node, school)
            is_own = ledger.label[node] == school
            growing.attending -= model.nodes[node].attending * is_own
            moved -= placed.moved * is_own
            if is_own if model.nodes[node].locked else not placed.breaches:
                growing.open |= 1 << place
    for zone in range(len(tree.schools)):
        for place in range(len(tree.nodes)):
            if tree.nodes[place] == model.schools[tree.schools[zone]].anchor:
                _join(priced, tree, 0, zone, place)
    return moved


@inlined
def _join(priced: PricedModel, tree: _Tree, depth: int, zone: int, place: int) -> None:
    for other in range(len(tree.schools)):
        tree.zones[depth, other].open &= ~(1 << place)
    growing = tree.zones[depth, zone]
    growing.own |= 1 << place
    growing.attending += priced.model.nodes[tree.nodes[place]].attending
    growing.moved += placement(priced.model, tree.nodes[place], tree.schools[zone]).moved


@inlined
def _next_node(tree: _Tree, depth: int) -> tuple[int, int]:
    """A zone, and a node beside it that may join it."""
    for zone in range(len(tree.schools)):
        growing = tree.zones[depth, zone]
        for place in range(len(tree.nodes)):
            if growing.open >> place & 1 and tree.links[place] & growing.own:
                return zone, place
    return _NONE, _NONE


@inlined
def _is_dead_end(priced: PricedModel, tree: _Tree, depth: int, moved: float) -> bool:
    """Whether a school is too full or cannot be filled, the cap is passed, or no zone can reach some node."""
    covered = 0
    for zone in range(len(tree.schools)):
        growing = tree.zones[depth, zone]
        band = priced.baselines[tree.schools[zone], 0]
        slack = TOLERANCE * band.seats
        reached, most = _reach(priced, tree, growing.own, growing.open)
        if growing.attending > band.high + slack or growing.attending + most < band.low - slack:
            return True
        covered |= reached
        moved += growing.moved
    return covered != (1 << len(tree.nodes)) - 1 or not within_cap(priced.model, moved)


@outlined
def _reach(priced: PricedModel, tree: _Tree, own: int, free: int) -> tuple[int, float]:
    """All that a zone could grow to, and how many more would then attend."""
    attending = 0.0
    before = 0
    while own != before:
        before = own
        for place in range(len(tree.nodes)):
            if (free & ~own) >> place & 1 and tree.links[place] & own:
                own |= 1 << place
                attending += priced.model.nodes[tree.nodes[place]].attending
    return own, attending


@inlined
def _keep_if_cheap(priced: PricedModel, ledger: Ledger, tree: _Tree, depth: int) -> None:
    for zone in range(len(tree.schools)):
        for place in range(len(tree.nodes)):
            if tree.zones[depth, zone].own >> place & 1:
                move_and_price(priced, ledger, tree.nodes[place], tree.schools[zone])
    dearest = 0
    for row in range(len(tree.prices)):
        dearest = row if tree.prices[row] > tree.prices[dearest] else dearest
    price = true_price(priced.prices[0], ledger.totals[0])
    if price < tree.prices[dearest]:
        tree.prices[dearest] = price
        for place in range(len(tree.nodes)):
            tree.plans[dearest, place] = ledger.label[tree.nodes[place]]
