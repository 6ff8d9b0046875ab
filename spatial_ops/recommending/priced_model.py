"""What the least-change search cannot change: today's plan, the rules and the prices, as flat arrays.

The search gives each node a *label*. Labels below the number of schools are the main pieces of their zones. Each
detached piece of the starting plan has a label of its own, which only its own nodes may take. Every label stays
connected, so a piece may shrink, go or be joined up, but never grow or split.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records, at_own_school, sum_by
from spatial_ops.goals import goal_of
from spatial_ops.graph.components import components
from spatial_ops.kernel.build import Layout, blocks, build_model, most_moved
from spatial_ops.kernel.model import Model, record
from spatial_ops.kernel.starting_plan import first_plan
from spatial_ops.plans.enrolment import TOLERANCE, outside
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule import FREE, Constraints
from spatial_ops.plans.tallies import Tallies
from spatial_ops.recommending.prices import Prices, fault_price, usual_prices

NO_FEED = -1
_HEADROOM = 0.25  # Of the band's width, at each end.

# The band and today's excess, in those who attend from the zone; `base` is the utilisation with none of them.
# Only this year has the rest. A school aims for aim_low..aim_high where headroom has a price.
BASELINE = record(
    low="f8", high="f8", excess="f8", seats="f8", base="f8",
    aim_low="f8", aim_high="f8", shape="f8", distance="f8", price="f8",
)  # fmt: skip
# A school of the level below or above. `whole` is what its feeds are shares of; 0 where that is this level's school.
PARTNER = record(whole="f8", side="i8", is_below="?")
PRICES = record(**dict.fromkeys(Prices._fields, "f8"), fault="f8", small_feed_share="f8", per_metre="f8")
LABEL = record(school="i8", is_fault="?", is_piece="?")


class PricedModel(NamedTuple):
    model: Model
    baselines: Records  # By school, and row of `Banded`.
    labels: Records
    first_labels: Ints  # Per node.
    partners: Records
    partner_of: Ints  # By member and side: its school there, or NO_FEED.
    feeders: Floats  # By member and side: the students of the lower level.
    forbidden_feeds: Flags  # By school and partner: a small feed here breaks the rule.
    share_gaps: Floats  # By node, of the goal's group. Without one, no search knows of any.
    prices: Records


@dataclass(frozen=True, eq=False)
class PricedSpace:
    """A problem and its rules, laid out for the search."""

    problem: Problem
    constraints: Constraints
    node_of: Ints
    priced: PricedModel

    @classmethod
    def of(cls, constraints: Constraints, start: Ints | None = None) -> "PricedSpace":
        problem = constraints.problem
        zone = forced_plan(constraints) if start is None else start
        nowhere = np.zeros(len(zone), bool)
        node_of = blocks(problem, constraints.together, nowhere)
        locked = constraints.pinned != FREE
        for group in constraints.together:
            locked[group] |= len(set(node_of[group])) > 1  # Apart, they cannot move as one node.
        model = build_model(constraints, Layout(node_of, locked, nowhere, constraints.anchors), "planner")
        model.terms["uses_distance"] = problem.has_travel
        first_labels, labels = _labels(constraints, model, zone, node_of)
        feeds = _feeds(constraints, np.argsort(node_of, kind="stable"))
        gaps = sum_by(node_of, _share_gaps(problem), len(model.nodes))
        priced = PricedModel(model, _baselines(constraints), labels, first_labels, *feeds, gaps, np.zeros(1, PRICES))
        return cls(problem, constraints, node_of, priced).at_prices(usual_prices(problem))

    def at_prices(self, prices: Prices, school_prices: Floats | float = 0.0) -> "PricedSpace":
        """`school_prices` are added to the price of changing each school."""
        problem = self.problem
        table = np.zeros(1, PRICES)
        for name in Prices._fields:
            table[name] = getattr(prices, name)
        table["fault"] = fault_price(problem) + prices.stake
        table["small_feed_share"] = problem.settings.rules.small_feed_share - TOLERANCE
        table["per_metre"] = prices.distance / problem.travel_scale
        baselines = self.priced.baselines.copy()
        baselines["price"][:, 0] = prices.school + school_prices
        return replace(self, priced=self.priced._replace(prices=table, baselines=baselines))

    def at_cap(self, cap: float) -> "PricedSpace":
        terms = self.priced.model.terms.copy()
        terms["max_moved"] = most_moved(self.problem, cap)
        priced = self.priced._replace(model=self.priced.model._replace(terms=terms))
        return replace(self, constraints=replace(self.constraints, max_moved=cap), priced=priced)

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


def forced_plan(constraints: Constraints, base: Ints | None = None) -> Ints:
    """Today's plan, or else `base`, with only the changes that the rules force."""
    today = constraints.problem.today
    pinned = constraints.pinned
    stays = constraints.may_stay & ((pinned == FREE) | (pinned == today)) & ~at_own_school(constraints.forbidden, today)
    stays &= base is None or base == today
    for group in constraints.together:
        stays[group] = stays[group].all() and len(set(today[group])) == 1
    stays[constraints.anchors] = False
    stays |= constraints.kept
    return first_plan(replace(constraints, kept=stays, locked=np.where(stays, today, pinned)), "planner", base).zone


def _share_gaps(problem: Problem) -> Floats:
    goal = goal_of(problem)
    return problem.share_gaps[goal.group] if goal and goal.group else np.zeros(len(problem.units))


def _pieces(model: Model, school: Ints) -> Ints:
    a, b = model.links[school[model.links[:, 0]] == school[model.links[:, 1]]].T
    return components(len(school), a, b)


def _labels(constraints: Constraints, model: Model, zone: Ints, node_of: Ints) -> tuple[Ints, Records]:
    school = np.empty(len(model.nodes), np.int64)
    school[node_of] = zone
    piece = _pieces(model, school)
    main = piece[model.schools["anchor"]]
    in_order = np.concatenate([main, np.setdiff1d(piece, main)])
    label_of = np.argsort(in_order)[piece].astype(np.int64)
    labels = np.zeros(len(in_order), LABEL)
    labels["school"][label_of] = school
    is_allowed = constraints.may_stay & (zone == constraints.problem.today) | constraints.problem.water
    labels["is_fault"][label_of[node_of[~is_allowed]]] = True
    labels["is_piece"][label_of[node_of[~constraints.problem.water]]] = True
    labels["is_fault"][: len(main)] = labels["is_piece"][: len(main)] = False
    return label_of, labels


def _baselines(constraints: Constraints) -> Records:
    problem = constraints.problem
    banded = constraints.banded
    attending = sum_by(problem.today, banded.by_unit, len(problem.schools))
    by_year = np.zeros(attending.shape, BASELINE)
    by_year["seats"] = banded.seats
    by_year["base"] = banded.base
    by_year["low"] = (banded.low - banded.base) * banded.seats
    by_year["high"] = (banded.high - banded.base) * banded.seats
    by_year["excess"] = outside(attending, by_year["low"], by_year["high"])
    now = by_year[0]
    # A school that is in the band aims only to come no nearer to its ends.
    margin = _HEADROOM * (now["high"] - now["low"])
    reached = np.where(now["excess"] <= TOLERANCE * now["seats"], attending[0], np.nan)
    now["aim_low"] = np.fmin(now["low"] + margin, reached)
    now["aim_high"] = np.fmax(now["high"] - margin, reached)
    today = Tallies(problem, problem.today)
    # A new zone is held to the least compact of today's.
    now["shape"] = np.nan_to_num(today.polsby_popper, nan=np.nanmin(today.polsby_popper, initial=1.0))
    distance = today.mean_by_school(today.trips)
    now["distance"] = np.where(distance > 0, distance, np.inf)
    return by_year.T.copy()


class _Feeds(NamedTuple):
    partners: Records
    partner_of: Ints
    feeders: Floats
    forbidden: Flags


def _feeds(constraints: Constraints, members: Ints) -> _Feeds:
    problem = constraints.problem
    others = problem.adjacent_levels
    partner_of = np.full((len(members), len(others)), NO_FEED, np.int64)
    feeders = np.zeros(partner_of.shape)
    partners = [np.zeros(0, PARTNER)]
    for side, other in enumerate(others):
        students = other.students if other.is_below else problem.students
        offset = sum(map(len, partners))
        partner_of[:, side] = np.where((other.zone >= 0) & (students > 0), offset + other.zone, NO_FEED)[members]
        feeders[:, side] = students[members]
        schools = np.zeros(len(other.schools), PARTNER)
        schools["side"] = side
        schools["is_below"] = other.is_below
        if other.is_below == (problem.settings.rules.feed_share_of == "sending"):
            schools["whole"] = sum_by(other.zone, students, len(schools))
        partners.append(schools)
    all_partners = np.concatenate(partners, dtype=PARTNER)
    forbidden = np.full((len(problem.schools), len(all_partners)), constraints.forbidden_feeds)
    return _Feeds(all_partners, partner_of, feeders, forbidden)
