"""The price of a ledger's plan.

*Cost* is students moved and the priced side effects. The *band penalty* is for students outside the band, *faults* are
a zone's broken rules, and *harm* is a grave loss of compactness. The true price makes those three very dear. An anneal
feels them only as *pressure*, through a weight for each school that rises for as long as the school has any.
"""

from typing import Any

from spatial_ops.arrays import Ints
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.zone_sums import polsby_popper
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.recommending.ledger import NOBODY, Ledger, count_in, empty_ledger, shift
from spatial_ops.recommending.priced_model import PricedModel
from spatial_ops.recommending.prices import BAND_PRICE, WORST_SHAPE_LOSS

MOST_UNDONE = 256
_FAULT_PRESSURE = 5.0  # Under pressure, a fault weighs as much as this many students outside the band.
_UNIT_FAULT = 5.0  # In faults: a forbidden pair or a detached piece is mended before the band.
_WORSENING = 10.0  # A school ten points farther outside the band than it is today is one more fault.
_HEADROOM_STEEPENING = 30.0
_STEEPENING = 5.0  # A student outside the band counts double where the school is twenty points outside.


def new_ledger(priced: PricedModel, label: Ints, seed: int) -> Ledger:
    ledger = empty_ledger(priced, label, seed, MOST_UNDONE)
    _fill(priced, ledger)
    return ledger


@compiled
def _fill(priced: PricedModel, ledger: Ledger) -> None:
    count_in(priced, ledger)
    for school in range(len(ledger.zones)):
        price_zone(priced, ledger, school)


@compiled
def relabel(priced: PricedModel, ledger: Ledger, nodes: Ints, label: Ints) -> None:
    """Give these nodes the labels that they have in another plan."""
    for node in nodes:
        move_and_price(priced, ledger, node, label[node])


@outlined
def move_and_price(priced: PricedModel, ledger: Ledger, node: int, label: int) -> None:
    if ledger.label[node] != label:
        source = ledger.school[node]
        shift(priced, ledger, node, label)
        price_zone(priced, ledger, source)
        price_zone(priced, ledger, ledger.school[node])


@inlined
def true_price(prices: Any, totals: Any) -> float:
    faults = totals["faults"] + _UNIT_FAULT * totals["unit_faults"] + prices["grave_harm"] * totals["harm"]
    return totals["cost"] + BAND_PRICE * totals["band_penalty"] + prices["fault"] * faults


def price_of(priced: PricedModel, ledger: Ledger) -> float:
    return float(true_price.py_func(priced.prices[0], ledger.totals[0]))  # type: ignore[attr-defined]


@inlined
def violation(zone: Any) -> float:
    """What a school's weight presses on."""
    return zone.band_penalty + _FAULT_PRESSURE * (zone.faults + zone.harm)


@inlined
def _excess(baseline: Any, students: float) -> float:
    excess = max(baseline.low - students, students - baseline.high)
    return excess if excess > TOLERANCE * baseline.seats else 0.0


@inlined
def band_penalty(baseline: Any, students: float) -> float:
    """Convex, so that the schools farthest outside are helped first."""
    excess = _excess(baseline, students)
    return excess * (1 + _STEEPENING * excess / baseline.seats)


@inlined
def load_cost(prices: Any, baseline: Any, students: float) -> float:
    """Headroom is convex, so that where seats are short they are shared out."""
    lack = max(0.0, baseline.aim_low - students, students - baseline.aim_high)
    misfit = 100 * abs(1 - baseline.base - students / baseline.seats)
    return prices.headroom * lack * (1 + _HEADROOM_STEEPENING * lack / baseline.seats) + prices.misfit * misfit


@outlined
def price_zone(priced: PricedModel, ledger: Ledger, school: int) -> None:
    zone = ledger.zones[school]
    baseline = priced.baselines[school, 0]
    prices = priced.prices[0]
    _add_zone(ledger, school, -1.0)
    shape = polsby_popper(zone.area, zone.perimeter)
    zone.cost = load_cost(prices, baseline, zone.attending)
    zone.cost += prices.raggedness * 100 * (1 - shape) + prices.metre * zone.travel
    zone.cost += prices.share_gap * abs(zone.share_gap)
    zone.band_penalty = zone.faults = zone.harm = 0.0
    _price_band(priced, ledger, school, 0, 1)
    _price_band(priced, ledger, school, 1, priced.baselines.shape[1])
    if zone.changes > 0:
        shape_loss = max(0.0, 1 - shape / baseline.shape)
        travel_gain = max(0.0, zone.travel / max(zone.students, NOBODY) / baseline.distance - 1)
        zone.cost += baseline.price + prices.shape * shape_loss**2 + prices.travel * min(travel_gain, 1.0) ** 2
        zone.cost += prices.roundness * 100 * (baseline.shape - shape)
        if shape_loss > WORST_SHAPE_LOSS:
            zone.harm = 1 + 10 * (shape_loss - WORST_SHAPE_LOSS)
    _price_feeds(priced, ledger, school)
    _add_zone(ledger, school, 1.0)


@inlined
def _price_band(priced: PricedModel, ledger: Ledger, school: int, first_year: int, end_year: int) -> None:
    """Leaving the band in any number of these years is one fault, as it is one breach."""
    penalty = worsening = 0.0
    for year in range(first_year, end_year):
        baseline = priced.baselines[school, year]
        attending = ledger.later[school, year - 1] if year else ledger.zones[school].attending
        penalty += band_penalty(baseline, attending)
        worsening = max(worsening, _WORSENING * (_excess(baseline, attending) - baseline.excess) / baseline.seats)
    if penalty > 0:
        ledger.zones[school].band_penalty += penalty
        ledger.zones[school].faults += 1 + worsening


@inlined
def _add_zone(ledger: Ledger, school: int, sign: float) -> None:
    zone = ledger.zones[school]
    totals = ledger.totals[0]
    totals.cost += sign * (zone.cost + zone.feed_cost)
    totals.band_penalty += sign * zone.band_penalty
    totals.faults += sign * zone.faults
    totals.harm += sign * zone.harm
    totals.pressure += sign * zone.weight * violation(zone)


@inlined
def _price_feeds(priced: PricedModel, ledger: Ledger, school: int) -> None:
    zone = ledger.zones[school]
    prices = priced.prices[0]
    first_side = second_side = 0.0
    for place in range(zone.partners):
        partner = ledger.partners[school, place]
        first_side += ledger.feeds[school, partner] * (1 - priced.partners[partner].side)
        second_side += ledger.feeds[school, partner] * priced.partners[partner].side
    zone.feed_cost = 0.0
    for place in range(zone.partners):
        partner = ledger.partners[school, place]
        students = ledger.feeds[school, partner]
        if students >= NOBODY:
            whole = priced.partners[partner].whole or (second_side if priced.partners[partner].side else first_side)
            zone.feed_cost += prices.feed
            if students < prices.small_feed_share * whole:
                zone.feed_cost += prices.small_feed
                zone.faults += priced.forbidden_feeds[school, partner]
