"""A plan under the least-change search: its labels, and the running totals that price it."""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.kernel.cost import placement, trip
from spatial_ops.kernel.fronts import new_fronts
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.model import record
from spatial_ops.kernel.zone_sums import border_with, count_node
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import NO_SCHOOL
from spatial_ops.plans.tallies import SMALL_FLOW
from spatial_ops.recommending.priced_model import NO_FEED, PricedModel

NOBODY = 1e-6  # What rounding may leave of a count that has gone to nothing.

ZONE = record(
    attending="f8", students="f8", area="f8", perimeter="f8", travel="f8", share_gap="f8", changes="i8", partners="i8",
    cost="f8", feed_cost="f8", band_penalty="f8", faults="f8", harm="f8", weight="f8",
)  # fmt: skip
# `unit_faults` counts forbidden pairs, and detached pieces that the rules do not allow.
TOTALS = record(
    cost="f8", band_penalty="f8", faults="f8", harm="f8", unit_faults="f8", pressure="f8", neck_penalty="f8",
    moved="f8", visit="i8", undo_length="i8", random="u8",
)  # fmt: skip
# Per node: the last search that saw it. Per place: the search's queue, the group to move, and what to undo.
SCRATCH = record(seen="i8", queue="i4", group="i4", undo_node="i4", undo_label="i4")


class Ledger(NamedTuple):
    label: Ints
    school: Ints  # Per node: that of its label.
    sizes: Ints  # Nodes, by label.
    zones: Records
    later: Floats  # Attending, by school and forecast year.
    flows: Floats  # By today's school and the plan's. The last row is for schools that close.
    feeds: Floats  # By school and partner.
    has_fed: Flags  # The same: whether there has ever been a feed.
    partners: Ints  # By school: a list of those, so that pricing its feeds need not look at every partner.
    branches: Ints  # By partner below, and then by school: those that it feeds. Only where splits have a price.
    neck_penalties: Floats  # Per node: a price for leaving its first school, or a reward, to steer away from necks.
    scratch: Records
    fronts: Ints
    totals: Records


def empty_ledger(priced: PricedModel, label: Ints, seed: int, spare_places: int) -> Ledger:
    schools = len(priced.baselines)
    feeds = np.zeros((schools, len(priced.partners)))
    ledger = Ledger(
        label=np.array(label, np.int64),
        school=priced.labels["school"][label],
        sizes=np.zeros(len(priced.labels), np.int64),
        zones=np.zeros(schools, ZONE),
        later=np.zeros(priced.model.later_bands.shape),
        flows=np.zeros((schools + 1, schools)),
        feeds=feeds,
        has_fed=np.zeros(feeds.shape, bool),
        partners=np.zeros(feeds.shape, np.int32),
        branches=np.zeros(len(priced.partners) + schools, np.int64),
        neck_penalties=np.zeros(len(label)),
        scratch=np.zeros(len(label) + spare_places, SCRATCH),
        fronts=new_fronts(len(label)),
        totals=np.zeros(1, TOTALS),
    )
    ledger.totals["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    ledger.totals["moved"] = priced.model.terms["displaced"]
    return ledger


@inlined
def count_in(priced: PricedModel, ledger: Ledger) -> None:
    """Fill an empty ledger. The caller then prices every zone."""
    for node in range(len(ledger.label)):
        school = ledger.school[node]
        _tally(priced, ledger, node, 1)
        # A border inside a zone was taken off twice from each side.
        ledger.zones[school].perimeter += border_with(priced.model, ledger.school, node, school)


@outlined
def shift(priced: PricedModel, ledger: Ledger, node: int, target: int) -> None:
    """Move one node. The caller then prices the two zones."""
    _tally(priced, ledger, node, -1)
    ledger.label[node] = target
    ledger.school[node] = priced.labels[target].school
    _tally(priced, ledger, node, 1)


@inlined
def _tally(priced: PricedModel, ledger: Ledger, index: int, sign: int) -> None:
    """Count a node into its label, or with a sign of -1 out of it."""
    node = priced.model.nodes[index]
    label = ledger.label[index]
    school = ledger.school[index]
    totals = ledger.totals[0]
    count_node(priced.model, ledger.zones, ledger.later, index, school, sign)
    border = border_with(priced.model, ledger.school, index, school)
    ledger.zones[school].perimeter += sign * (node.perimeter - 2 * border)
    placed = placement(priced.model, index, school)
    totals.moved += sign * placed.moved
    totals.cost += sign * placed.moved
    totals.unit_faults += sign * placed.breaches
    if school != priced.labels[priced.first_labels[index]].school:
        totals.neck_penalty += sign * ledger.neck_penalties[index]
    ledger.zones[school].share_gap += sign * priced.share_gaps[index]
    if label >= len(ledger.zones):
        appears = int(ledger.sizes[label] + sign > 0) - int(ledger.sizes[label] > 0)
        totals.unit_faults += appears * priced.labels[label].is_fault
        totals.cost += appears * priced.labels[label].is_piece * priced.prices[0].piece
    ledger.sizes[label] += sign
    for position in range(node.first_member, node.end_member):
        _tally_member(priced, ledger, position, school, sign)


@inlined
def _tally_member(priced: PricedModel, ledger: Ledger, position: int, school: int, sign: int) -> None:
    member = priced.model.members[position]
    prices = priced.prices[0]
    totals = ledger.totals[0]
    students = sign * member.students
    for side in range(priced.partner_of.shape[1]):
        partner = priced.partner_of[position, side]
        if partner != NO_FEED:
            had_feed = ledger.feeds[school, partner] >= NOBODY
            ledger.feeds[school, partner] += sign * priced.feeders[position, side]
            if prices.split and had_feed != (ledger.feeds[school, partner] >= NOBODY):
                _count_branch(priced, ledger, school, partner, sign)
            if not ledger.has_fed[school, partner]:
                ledger.has_fed[school, partner] = True
                ledger.partners[school, ledger.zones[school].partners] = partner
                ledger.zones[school].partners += 1
    distance = _distance(priced, position, school)
    ledger.zones[school].students += students
    ledger.zones[school].travel += students * distance
    if member.home == school:
        return
    ledger.zones[school].changes += sign
    totals.cost += sign * (prices.unit if member.students else prices.unit + prices.empty_unit)
    if member.home >= 0:
        ledger.zones[member.home].changes += sign
        distance = max(0.0, distance - _distance(priced, position, member.home))
    totals.cost += students * distance * prices.per_metre
    if member.home != NO_SCHOOL:
        sender = member.home if member.home >= 0 else len(ledger.zones)
        totals.cost -= _flow_cost(priced, ledger, sender, school)
        ledger.flows[sender, school] += students
        totals.cost += _flow_cost(priced, ledger, sender, school)


@outlined
def _count_branch(priced: PricedModel, ledger: Ledger, school: int, partner: int, sign: int) -> None:
    """A feed has begun, or with a sign of -1 has ended."""
    lower = partner if priced.partners[partner].is_below else len(priced.partners) + school
    was_split = ledger.branches[lower] > 1
    ledger.branches[lower] += sign
    ledger.totals[0].cost += priced.prices[0].split * (int(ledger.branches[lower] > 1) - int(was_split))


@inlined
def _distance(priced: PricedModel, position: int, school: int) -> float:
    return trip(priced.model, position, school) if priced.model.terms[0].uses_distance else 0.0


@inlined
def _flow_cost(priced: PricedModel, ledger: Ledger, sender: int, receiver: int) -> float:
    prices = priced.prices[0]
    students = ledger.flows[sender, receiver]
    if students < NOBODY:
        return 0.0
    cost = prices.flow
    if students < SMALL_FLOW - TOLERANCE:
        cost += prices.small_flow
    if sender < len(ledger.zones) and ledger.flows[receiver, sender] >= NOBODY:
        cost += prices.swap
    return cost
