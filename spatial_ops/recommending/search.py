"""The least-change search: a few plans, each annealed a region at a time, and a champion made of their best parts.

A region is a few neighbouring zones around one that is in trouble or has changed. Necks need the polygons, so the
anneal knows nothing of them: its result is checked here, and the units that made a neck get a penalty.
"""

import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.graph.components import components
from spatial_ops.kernel.rng import derive
from spatial_ops.recommending.anneal import Region, Schedule, anneal
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.prices import grain
from spatial_ops.recommending.pricing import new_ledger, price_of, relabel
from spatial_ops.search.job import Job

_POPULATION = 4
_STEPS_A_NODE = 80_000  # At effort 1.
_MOST_STEPS = 120_000_000
_GENERATION_STEPS = 1_000_000
# A search ends early after this share of its usual steps with no gain.
_PATIENCE = 0.4
_PATIENCE_ON_THE_CLOCK = 3.0
_RESTART_AFTER = 0.1  # A member begins afresh after this share of them with no gain.
_NECK_PENALTY_GROWTH = 1.3
_NECK_PENALTY_STEP = 3.0
_PRESSING_RATE = 0.5
_GAIN = 1e-4
# Each anneal draws its schedule from these ranges.
_REGION_ZONES = (2, 12)
_SWEEPS = (150, 1500)
_HOT = (0.15, 1.5)  # Times the grain.
_LIGHTEST = (0.5, 2.0)
_RISE = (1.04, 1.3)
_COOLING = 6


def search(space: PricedSpace, guard: NeckGuard, start: Ints, job: Job) -> Ints:
    """The labels of the best plan found, which is never dearer than the start."""
    members = [_Member(space, guard, start, derive(job.seed, number)) for number in range(_POPULATION)]
    champion = _Member(space, guard, start, 0)
    steps = job.effort * min(_STEPS_A_NODE * len(start), _MOST_STEPS)
    patience = steps * (_PATIENCE if job.seconds is None else _PATIENCE_ON_THE_CLOCK)
    share = min(_GENERATION_STEPS, steps / _POPULATION / 10)
    taken = last_gain = 0
    with ThreadPoolExecutor(job.workers) as pool:
        while job.report(champion.price, taken / steps) < 1 and taken - last_gain < patience:
            taken += sum(pool.map(lambda member: member.work(share, job), members))
            before = champion.price
            for place, member in enumerate(members):
                champion.borrow(member)
                if member.idle_steps > _RESTART_AFTER * min(_STEPS_A_NODE * len(start), _MOST_STEPS):
                    members[place] = _Member(space, guard, space.priced.first_labels, derive(job.seed, place, taken))
            if champion.price < before - _GAIN:
                last_gain = taken
    return champion.best


def price(space: PricedSpace, guard: NeckGuard, labels: Ints) -> float:
    return _Member(space, guard, labels, 0).price


def warm_up(space: PricedSpace) -> None:
    """Compile or load every entry point, so that the clock measures the search alone."""
    ledger = new_ledger(space.priced, space.priced.first_labels, 0)
    region = Region(np.arange(len(ledger.label)), np.ones(len(ledger.zones), bool), ledger.label.copy())
    anneal(space.priced, ledger, region, Schedule(0, 1.0, 1.0, 1.0, 1.0))
    relabel(space.priced, ledger, region.nodes, region.best)


def _schools_that_differ(zone: Ints, other: Ints) -> list[int]:
    differs = zone != other
    schools = np.union1d(zone[differs], other[differs])
    return schools[schools >= 0].tolist()


class _Member:
    def __init__(self, space: PricedSpace, guard: NeckGuard, start: Ints, seed: int) -> None:
        self.space = space
        self.priced = space.priced
        self.guard = guard
        self.chance = random.Random(seed)
        self.ledger = new_ledger(self.priced, start, seed)
        self.best = self.ledger.label.copy()
        self.schools = len(self.priced.baselines)
        self.school_of = self.priced.labels["school"]
        self.idle_steps = 0
        self.grain = grain(space.problem)
        zone = space.zone_of(start)
        self.neck_prices = np.zeros(self.schools)
        for school in _schools_that_differ(zone, space.problem.today):  # No other zone can have a new neck.
            self.neck_prices[school] = self._neck_price(school, zone)

    @property
    def price(self) -> float:
        return price_of(self.priced, self.ledger) + self.neck_prices.sum()

    def work(self, steps: float, job: Job) -> int:
        """Anneal one region after another. Returns the steps taken."""
        taken = 0
        neighbours = self._neighbouring_schools()
        while taken < steps and not job.out_of_time:
            schools = self._pick_region(neighbours)
            self._press_on_necks(schools)
            region = Region(np.flatnonzero(schools[self.school_of[self.best]]), schools, self.best.copy())
            schedule = self._schedule(len(region.nodes), steps)
            before = self.price
            is_better = anneal(self.priced, self.ledger, region, schedule)
            relabel(self.priced, self.ledger, region.nodes, region.best)
            if is_better:
                self._keep_if_below(before, region.nodes)
            taken += schedule.steps
            self.idle_steps = 0 if self.price < before - _GAIN else self.idle_steps + schedule.steps
        return taken

    def borrow(self, donor: "_Member") -> None:
        """Two plans differ in separate clusters of schools. Take each cluster that the donor has cheaper."""
        nodes = np.flatnonzero(donor.best != self.best)
        ours = self.school_of[self.best[nodes]]
        clusters = components(self.schools, ours, self.school_of[donor.best[nodes]])[ours]
        parts = [nodes[clusters == cluster] for cluster in np.unique(clusters)]
        for part in [*parts, nodes]:  # Under a cap, the whole may be cheaper where no part is.
            before = self.price
            relabel(self.priced, self.ledger, part, donor.best)
            self._keep_if_below(before, part)

    def _keep_if_below(self, limit: float, nodes: Ints) -> None:
        """Keep the ledger's plan, which differs from the best only at these nodes, or else go back."""
        nodes = nodes[self.ledger.label[nodes] != self.best[nodes]]
        changed = np.unique(self.school_of[np.concatenate([self.best[nodes], self.ledger.label[nodes]])])
        neck_prices = self.neck_prices.copy()
        neck_prices[changed] = 0
        gain = limit - price_of(self.priced, self.ledger) - neck_prices.sum()
        if gain > _GAIN and self.ledger.totals["moved"][0] <= self.priced.model.terms["max_moved"][0]:
            zone = self.space.zone_of(self.ledger.label)
            neck_prices[changed] = [self._neck_price(school, zone) for school in changed]
            if gain - neck_prices[changed].sum() > _GAIN:
                self.best[nodes] = self.ledger.label[nodes]
                self.neck_prices = neck_prices
        relabel(self.priced, self.ledger, nodes, self.best)

    def _neck_price(self, school: int, zone: Ints) -> float:
        """Also raises the penalties of the units that made the neck."""
        neck = self.guard.neck_of(school, zone)
        if not neck.students:
            return 0.0
        prices = self.priced.prices[0]
        self._raise_neck_penalties(neck.culprits, zone, _NECK_PENALTY_STEP)
        return float(prices["fault"] * prices["grave_harm"] + neck.students)

    def _press_on_necks(self, schools: Flags) -> None:
        """Those of the best plan. Only now and then: one may have no way out, and its region must still improve."""
        for school in np.flatnonzero(schools & (self.neck_prices > 0)).tolist():
            if self.chance.random() < _PRESSING_RATE:
                zone = self.space.zone_of(self.best)
                self._raise_neck_penalties(self.guard.neck_of(school, zone).culprits, zone, math.inf)

    def _raise_neck_penalties(self, units: Ints, zone: Ints, step: float) -> None:
        nodes = self.space.node_of[units]
        penalties = np.minimum(
            _NECK_PENALTY_GROWTH * np.abs(self.ledger.neck_penalties[nodes]) + step, self.priced.prices[0]["fault"]
        )
        # Where the first plan's own move made the neck, the way out is to leave it.
        is_first = zone[units] == self.school_of[self.priced.first_labels[nodes]]
        self.ledger.neck_penalties[nodes] = np.where(is_first, -penalties, penalties)

    def _neighbouring_schools(self) -> list[list[int]]:
        one, other = self.school_of[self.best][self.priced.model.links].T
        pairs = np.minimum(one, other) * self.schools + np.maximum(one, other)
        neighbours: list[list[int]] = [[] for _ in range(self.schools)]
        for pair in np.unique(pairs[one != other]).tolist():
            first, second = divmod(pair, self.schools)
            neighbours[first].append(second)
            neighbours[second].append(first)
        return neighbours

    def _pick_region(self, neighbours: list[list[int]]) -> Flags:
        """It tends to follow the flows, since a chain of moves can only be bettered whole."""
        zones = self.ledger.zones
        in_trouble = zones["faults"] + zones["harm"] + self.neck_prices > 0
        need = (
            0.05
            + np.clip((zones["cost"] + zones["feed_cost"]) / (5 * self.grain), 0, 4)
            + (zones["changes"] > 0)
            + 4 * in_trouble
        )
        chosen = self.chance.choices(range(self.schools), need.tolist())
        flows = self.ledger.flows
        for _ in range(self.chance.randint(*_REGION_ZONES) - 1):
            pairs = [(one, other) for one in chosen for other in neighbours[one] if other not in chosen]
            if not pairs:
                break
            weights = [5 if flows[one, other] + flows[other, one] > 0.5 else 1 for one, other in pairs]
            ((_, school),) = self.chance.choices(pairs, weights)
            chosen.append(school)
        return np.isin(np.arange(self.schools), chosen)

    def _schedule(self, nodes: int, most_steps: float) -> Schedule:
        def draw(low: float, high: float) -> float:
            return math.exp(self.chance.uniform(math.log(low), math.log(high)))

        steps = int(max(2000, min(draw(*_SWEEPS) * nodes, most_steps)))
        hot = self.grain * draw(*_HOT)
        return Schedule(steps, hot, hot / _COOLING, draw(*_LIGHTEST), draw(*_RISE))
