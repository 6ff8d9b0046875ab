"""What the least-change search cannot change: today's plan, the rules and the prices, as flat arrays.

The search gives each node a *label*. Labels below the number of schools are the main pieces of their zones. Each
detached piece of the starting plan has a label of its own, which only its own nodes may take. Every label stays
connected, so a piece may shrink, go or be joined up, but never grow or split.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.graph.components import components
from spatial_ops.kernel.build import Layout, binding_years, blocks, build_model
from spatial_ops.kernel.model import Model, record
from spatial_ops.kernel.starting_plan import first_plan
from spatial_ops.plans import measures
from spatial_ops.plans.loads import Seats, outside
from spatial_ops.plans.locks import FREE
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet
from spatial_ops.recommending.prices import Prices, usual_prices

NO_FEED = -1
_HEADROOM = 0.25  # Of the band's width, at each end.

# The first six are in students, and `base` is the utilisation with nobody in the zone.
# A school aims for aim_low..aim_high where headroom has a price.
BASELINE = record(
    low="f8", high="f8", aim_low="f8", aim_high="f8", excess="f8", seats="f8",
    base="f8", shape="f8", distance="f8", price="f8",
)  # fmt: skip
# A school of the level below or above. `whole` is what its feeds are shares of; 0 where that is this level's school.
PARTNER = record(whole="f8", side="i8")
PRICES = record(**dict.fromkeys(Prices._fields, "f8"), fault="f8", small_feed_share="f8", per_metre="f8")
LABEL = record(school="i8", is_fault="?")


class PricedModel(NamedTuple):
    model: Model
    baselines: Records  # Per school.
    later_baselines: Records  # By school and forecast year; only their bands.
    labels: Records
    first_labels: Ints  # Per node.
    partners: Records
    partner_of: Ints  # By member and side: its school there, or NO_FEED.
    feeders: Floats  # By member and side: the students of the lower level.
    forbidden_feeds: Flags  # By school and partner: a small feed here breaks the rule.
    prices: Records


@dataclass(frozen=True, eq=False)
class PricedSpace:
    """A problem and its rules, laid out for the search."""

    problem: Problem
    rules: RuleSet
    node_of: Ints
    priced: PricedModel

    @classmethod
    def of(cls, problem: Problem, rules: RuleSet) -> "PricedSpace":
        zone, locked = forced_plan(problem, rules)
        nowhere = np.zeros(len(zone), bool)
        layout = Layout(blocks(problem, rules.together, nowhere), locked, nowhere, problem.anchors)
        model = build_model(problem, rules, layout, "planner")
        model.terms["uses_distance"] = problem.has_travel or rules.has_limits
        members = np.argsort(layout.node_of, kind="stable")
        first_labels, labels = _labels(problem, rules, model, zone, layout.node_of)
        feeds = _feeds(problem, rules, members)
        baselines = _baselines(problem, rules), _later_baselines(problem, rules)
        priced = PricedModel(model, *baselines, labels, first_labels, *feeds, np.zeros(1, PRICES))
        return cls(problem, rules, layout.node_of, priced).at_prices(usual_prices(problem))

    def at_prices(self, prices: Prices, school_prices: Floats | float = 0.0) -> "PricedSpace":
        """`school_prices` are added to the price of changing each school."""
        problem = self.problem
        table = np.zeros(1, PRICES)
        for name in Prices._fields:
            table[name] = getattr(prices, name)
        # More than any chain of moves that could mend one.
        fault = max(3000.0, 5 * problem.students.sum() / len(problem.schools))
        table["fault"] = fault
        table["small_feed_share"] = problem.settings.rules.small_feed_share - measures.TOLERANCE
        table["per_metre"] = prices.distance / measures.travel_scale(problem)
        baselines = self.priced.baselines.copy()
        baselines["price"] = prices.school + school_prices
        return replace(self, priced=self.priced._replace(prices=table, baselines=baselines))

    def labels_of(self, zone: Ints) -> Ints | None:
        """None for a plan that the search could not have drawn, such as one with a new detached piece."""
        priced = self.priced
        school = np.empty(len(priced.first_labels), np.int64)
        school[self.node_of] = zone
        first_school = priced.labels["school"][priced.first_labels]
        breaks_a_lock = priced.model.nodes["locked"] & (school != first_school)
        if (school[self.node_of] != zone).any() or (zone < 0).any() or breaks_a_lock.any():
            return None
        piece = _pieces(priced.model, school)
        is_main = np.isin(piece, piece[priced.model.schools["anchor"]])
        labels = np.where(is_main, school, priced.first_labels)
        pairs = np.unique(np.stack([labels, piece]), axis=1)
        is_one_to_one = pairs.shape[1] == len(set(labels)) == len(set(piece))
        return labels if is_one_to_one and (priced.labels["school"][labels] == school).all() else None

    def zone_of(self, labels: Ints) -> Ints:
        return self.priced.labels["school"][labels][self.node_of].astype(np.int64)


class ForcedPlan(NamedTuple):
    zone: Ints
    locked: Flags


def forced_plan(problem: Problem, rules: RuleSet) -> ForcedPlan:
    """Today's plan with only the changes that the rules force, and the units that may not leave it."""
    stays = rules.may_stay & ((rules.locked == FREE) | (rules.locked == problem.today))
    stays &= ~rules.are_off_limits(problem, problem.today)
    for unit, school in rules.barred:
        stays[unit] &= problem.today[unit] != school
    for group in rules.together:
        stays[group] = stays[group].all() and len(set(problem.today[group])) == 1
    stays |= rules.kept
    holding = replace(rules, kept=stays, locked=np.where(stays, problem.today, rules.locked))
    zone = first_plan(problem, holding, "planner").zone
    locked = rules.locked != FREE
    node_of = blocks(problem, rules.together, np.zeros_like(stays))
    for group in rules.together:
        locked[group] |= len(set(node_of[group])) > 1  # Apart, they cannot move as one node.
    return ForcedPlan(zone, locked)


def _pieces(model: Model, school: Ints) -> Ints:
    a, b = model.links[school[model.links[:, 0]] == school[model.links[:, 1]]].T
    return components(len(school), a, b)


def _labels(problem: Problem, rules: RuleSet, model: Model, zone: Ints, node_of: Ints) -> tuple[Ints, Records]:
    school = np.empty(len(model.nodes), np.int64)
    school[node_of] = zone
    piece = _pieces(model, school)
    main = piece[model.schools["anchor"]]
    in_order = np.concatenate([main, np.setdiff1d(piece, main)])
    label_of = np.argsort(in_order)[piece].astype(np.int64)
    labels = np.zeros(len(in_order), LABEL)
    labels["school"][label_of] = school
    is_allowed = rules.may_stay & (zone == problem.today)
    labels["is_fault"][label_of[node_of[~is_allowed]]] = True
    labels["is_fault"][: len(main)] = False
    return label_of, labels


def _bands(seats: Seats, low: Floats, high: Floats, students: Floats) -> Records:
    baselines = np.zeros(len(low), BASELINE)
    baselines["seats"] = seats.in_residents
    baselines["base"] = seats.base
    baselines["low"] = seats.residents_at(low)
    baselines["high"] = seats.residents_at(high)
    baselines["excess"] = outside(students, baselines["low"], baselines["high"])
    return baselines


def _later_baselines(problem: Problem, rules: RuleSet) -> Records:
    years = binding_years(rules)
    baselines = np.zeros((len(problem.schools), len(years)), BASELINE)
    for column, year in enumerate(years):
        forecast = problem.forecasts[year]
        students = measures.sum_by(problem.today[None], forecast.students, len(problem.schools))[0]
        baselines[:, column] = _bands(forecast.seats, rules.later_low[year], rules.later_high[year], students)
    return baselines


def _baselines(problem: Problem, rules: RuleSet) -> Records:
    today = measures.ZoneTotals(*(row[0] for row in measures.zone_totals(problem, problem.today[None])))
    baselines = _bands(problem.seats, rules.low, rules.high, today.students)
    seats, low, high, excess = (baselines[name] for name in ("seats", "low", "high", "excess"))
    # A school that is in the band aims only to come no nearer to its ends.
    inner_low = low + _HEADROOM * (high - low)
    inner_high = high - _HEADROOM * (high - low)
    is_inside = excess <= measures.TOLERANCE * seats
    baselines["aim_low"] = np.where(is_inside, np.minimum(inner_low, today.students), inner_low)
    baselines["aim_high"] = np.where(is_inside, np.maximum(inner_high, today.students), inner_high)
    # A new zone is held to the least compact of today's.
    zoned = today.units > 0
    baselines["shape"] = np.where(zoned, today.polsby_popper, today.polsby_popper[zoned].min(initial=1.0))
    baselines["distance"] = np.inf
    if problem.has_travel:
        travel = measures.trips(problem, problem.today) * problem.students
        travel = measures.sum_by(problem.today[None], travel, len(seats))[0]
        np.divide(travel, today.students, out=baselines["distance"], where=travel > 0)
    return baselines


class _Feeds(NamedTuple):
    partners: Records
    partner_of: Ints
    feeders: Floats
    forbidden: Flags


def _feeds(problem: Problem, rules: RuleSet, members: Ints) -> _Feeds:
    others = problem.adjacent_levels
    partner_of = np.full((len(members), len(others)), NO_FEED, np.int64)
    feeders = np.zeros(partner_of.shape)
    partners = [np.zeros(0, PARTNER)]
    small_today = [np.zeros((len(problem.schools), 0), bool)]
    for side, other in enumerate(others):
        students = other.students if other.is_below else problem.students
        offset = sum(map(len, partners))
        partner_of[:, side] = np.where((other.zone >= 0) & (students > 0), offset + other.zone, NO_FEED)[members]
        feeders[:, side] = students[members]
        schools = np.zeros(len(other.schools), PARTNER)
        schools["side"] = side
        if other.is_below == (problem.settings.rules.feed_share_of == "sending"):
            schools["whole"] = measures.sum_by(other.zone[None], students, len(schools))[0]
        partners.append(schools)
        small = measures.are_small_feeds(problem, measures.feeds(problem, problem.today[None], other)[0])
        small_today.append(small.T if other.is_below else small)
    is_small = np.hstack(small_today)
    forbidden = {"avoid": np.zeros_like(is_small), "no_new": ~is_small, "none": np.ones_like(is_small)}
    all_partners = np.concatenate(partners, dtype=PARTNER)
    return _Feeds(all_partners, partner_of, feeders, np.ascontiguousarray(forbidden[rules.small_feeds]))
