"""Simulated annealing of one region, over moves of whole groups of nodes and short chains of such moves."""

import math
from typing import NamedTuple

from spatial_ops.arrays import Flags, Ints
from spatial_ops.kernel.cost import placement, within_cap
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.rng import below, uniform
from spatial_ops.recommending import groups
from spatial_ops.recommending.ledger import Ledger, shift
from spatial_ops.recommending.priced_model import PricedModel
from spatial_ops.recommending.pricing import band_penalty, load_cost, price_zone, true_price, violation

_STAGES = 100
_QUENCH_STAGES = 10  # The last ones, which clear away moves of empty units.
_FROZEN = 0.02
_EASING = 0.97  # Of a school's weight, after a stage that it ends with no violation.
_HEAVIEST = 500.0
_RETURN_RATE = 0.1  # For a node of a detached piece that has gone: back to it.
_WHOLE_FLOW_RATE = 0.1
_BLOB_RATE = 0.25
_CHAIN_RATE = 0.04
_LONGEST_CHAIN = 3
_PARTNER_DRAWS = 40
_HOPED_POINTS = 10  # Of compactness.
_GAIN = 1e-4  # Less is rounding.


class RegionSchedule(NamedTuple):
    steps: int
    hot: float
    cold: float
    lightest: float  # Each school's weight begins here,
    rise: float  # and grows by this factor after a stage that it ends with one.


class Region(NamedTuple):
    nodes: Ints
    schools: Flags
    best: Ints  # Labels of all nodes. The anneal leaves its best plan here.


class GroupMove(NamedTuple):
    size: int  # Of the group; 0 where there is no move.
    source: int  # A school.
    target: int  # A label.


@compiled
def anneal(priced: PricedModel, ledger: Ledger, region: Region, schedule: RegionSchedule) -> bool:
    """Returns whether it found a plan with a lower price, neck penalties included, than the one that it began with."""
    totals = ledger.totals[0]
    first_price = best_price = true_price(priced.prices[0], totals) + totals.neck_penalty
    for stage in range(_STAGES):
        temperature = _temperature(schedule, stage)
        _reweigh(ledger, region, schedule, stage)
        for _ in range(schedule.steps // _STAGES):
            if not _step(priced, ledger, region, temperature):
                continue
            price = true_price(priced.prices[0], totals) + totals.neck_penalty
            if price < best_price - _GAIN:
                best_price = price
                for node in region.nodes:
                    region.best[node] = ledger.label[node]
    return best_price < first_price


@inlined
def _temperature(schedule: RegionSchedule, stage: int) -> float:
    cooling = _STAGES - _QUENCH_STAGES
    if stage < cooling:
        return schedule.hot * (schedule.cold / schedule.hot) ** (stage / cooling)
    return schedule.cold * (_FROZEN / schedule.cold) ** ((stage + 1 - cooling) / _QUENCH_STAGES)


@inlined
def _reweigh(ledger: Ledger, region: Region, schedule: RegionSchedule, stage: int) -> None:
    """Press harder on each school that violates a rule, and ease off the others."""
    pressure = 0.0
    for school in range(len(ledger.zones)):
        if region.schools[school]:
            zone = ledger.zones[school]
            weight = zone.weight * (schedule.rise if violation(zone) > 0 else _EASING)
            zone.weight = min(max(weight, schedule.lightest), _HEAVIEST) if stage else schedule.lightest
            pressure += zone.weight * violation(zone)
    ledger.totals[0].pressure = pressure


@inlined
def _energy(priced: PricedModel, ledger: Ledger) -> float:
    totals = ledger.totals[0]
    return totals.cost + totals.neck_penalty + totals.pressure + priced.prices[0].fault * totals.unit_faults


@inlined
def _step(priced: PricedModel, ledger: Ledger, region: Region, temperature: float) -> bool:
    node = region.nodes[below(ledger, len(region.nodes))]
    target = _random_target(priced, ledger, node)
    if not _may_go(priced, ledger, region, node, target):
        return False
    move = _gather(priced, ledger, node, target)
    allowance = -temperature * math.log(1 - uniform(ledger))
    links = _LONGEST_CHAIN if uniform(ledger) < _CHAIN_RATE else 1
    if links == 1 and _least_rise(priced, ledger, move) > allowance:
        return False
    return _try(priced, ledger, region, move, links, allowance)


@outlined
def _try(priced: PricedModel, ledger: Ledger, region: Region, move: GroupMove, links: int, allowance: float) -> bool:
    """Make the move and, in a chain, pass students on until it pays. Undo it all if it never does."""
    limit = _energy(priced, ledger) + allowance
    ledger.totals[0].undo_length = 0
    for link in range(links):
        if link:
            move = _onward(priced, ledger, region, move)
        if not move.size or not _make(priced, ledger, move):
            break
        if _energy(priced, ledger) <= limit and within_cap(priced.model, ledger.totals[0].moved):
            return True
    _undo(priced, ledger)
    return False


@inlined
def _random_target(priced: PricedModel, ledger: Ledger, node: int) -> int:
    first = priced.first_labels[node]
    if first >= len(priced.baselines) and ledger.sizes[first] == 0 and uniform(ledger) < _RETURN_RATE:
        return first
    return ledger.label[groups.random_neighbour(priced, ledger, node)]


@inlined
def _may_go(priced: PricedModel, ledger: Ledger, region: Region, node: int, target: int) -> bool:
    if target == ledger.label[node]:
        return False
    return region.schools[priced.labels[target].school] and not priced.model.nodes[node].locked


@inlined
def _gather(priced: PricedModel, ledger: Ledger, node: int, target: int) -> GroupMove:
    """The node alone, a random blob around it, or all that moved with it."""
    source = ledger.label[node]
    size = groups.begin(ledger, node)
    kind = uniform(ledger)
    if kind < _WHOLE_FLOW_RATE and (source != priced.first_labels[node] or source >= len(priced.baselines)):
        size = groups.grow_over_its_flow(priced, ledger)
    elif kind > 1 - _BLOB_RATE:
        size = groups.grow_at_random(priced, ledger, 2 << below(ledger, 4))
    return GroupMove(size, priced.labels[source].school, target)


@inlined
def _onward(priced: PricedModel, ledger: Ledger, region: Region, last: GroupMove) -> GroupMove:
    """A move out of the school that has just gained, or into the one that has just lost."""
    gainer = priced.labels[last.target].school
    for _ in range(_PARTNER_DRAWS):
        node = region.nodes[below(ledger, len(region.nodes))]
        target = _random_target(priced, ledger, node)
        follows = ledger.school[node] == gainer or priced.labels[target].school == last.source
        if follows and _may_go(priced, ledger, region, node, target):
            return _gather(priced, ledger, node, target)
    return GroupMove(0, 0, 0)


@inlined
def _least_rise(priced: PricedModel, ledger: Ledger, move: GroupMove) -> float:
    """A quick and hopeful guess at the move's effect, as if it cleared both zones of their side effects."""
    prices = priced.prices[0]
    target = priced.labels[move.target].school
    attending = moved = share_gap = 0.0
    breaches = 0
    for position in range(move.size):
        node = ledger.scratch[position].group
        before = placement(priced.model, node, move.source)
        label = priced.labels[ledger.label[node]]
        if before.breaches or label.is_fault or (label.is_piece and prices.piece):
            return -math.inf
        share_gap += priced.share_gaps[node]
        attending += priced.model.nodes[node].attending
        after = placement(priced.model, node, target)
        moved += after.moved - before.moved
        breaches += after.breaches
    if breaches or not within_cap(priced.model, ledger.totals[0].moved + moved):
        return math.inf
    rise = (
        moved
        - prices.small_feed
        - prices.split
        - _HOPED_POINTS * prices.roundness
        - (prices.small_flow + prices.swap + abs(ledger.neck_penalties[node])) * (moved <= 0)
    )
    for school, sign in ((move.source, -1.0), (target, 1.0)):
        zone = ledger.zones[school]
        change = sign * attending
        rise += prices.share_gap * abs(zone.share_gap + sign * share_gap)
        baseline = priced.baselines[school, 0]
        rise += load_cost(prices, baseline, zone.attending + change) + baseline.price * (moved > 0) - zone.cost
        rise += zone.weight * (band_penalty(baseline, zone.attending + change) - violation(zone))
    return rise


@inlined
def _make(priced: PricedModel, ledger: Ledger, move: GroupMove) -> bool:
    size = groups.with_cut_off(priced, ledger, move.size)
    if size == groups.IMPOSSIBLE:
        return False
    for position in range(size if move.target >= len(priced.baselines) else 0):
        if priced.first_labels[ledger.scratch[position].group] != move.target:
            return False  # A detached piece may not grow.
    totals = ledger.totals[0]
    for position in range(size):
        node = ledger.scratch[position].group
        ledger.scratch[totals.undo_length].undo_node = node
        ledger.scratch[totals.undo_length].undo_label = ledger.label[node]
        totals.undo_length += 1
        shift(priced, ledger, node, move.target)
    price_zone(priced, ledger, move.source)
    price_zone(priced, ledger, priced.labels[move.target].school)
    return True


@inlined
def _undo(priced: PricedModel, ledger: Ledger) -> None:
    for position in range(ledger.totals[0].undo_length - 1, -1, -1):
        entry = ledger.scratch[position]
        left = ledger.label[entry.undo_node]
        shift(priced, ledger, entry.undo_node, entry.undo_label)
        earlier = ledger.scratch[max(position - 1, 0)]
        ends_a_group = (
            position == 0 or earlier.undo_label != entry.undo_label or ledger.label[earlier.undo_node] != left
        )
        if ends_a_group:
            price_zone(priced, ledger, priced.labels[left].school)
            price_zone(priced, ledger, priced.labels[entry.undo_label].school)
