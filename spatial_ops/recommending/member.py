"""One plan of the least-change search, which is bettered a region at a time.

A region is a few neighbouring zones around one that violates a rule or has changed. Necks need the polygons, so the
anneal knows nothing of them: its result is checked here, and the units that made a neck get a penalty.
"""

import math
import random
from collections.abc import Iterator

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.graph.components import components
from spatial_ops.recommending.anneal import Region, RegionSchedule, anneal
from spatial_ops.recommending.listing import cheaper_plans
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.prices import typical_unit
from spatial_ops.recommending.pricing import new_ledger, price_of, relabel
from spatial_ops.search.job import Job

GAIN = 1e-4
_NECK_PENALTY_GROWTH = 1.3
_NECK_PENALTY_STEP = 3.0
_PRESSING_RATE = 0.5
# Each anneal draws its schedule from these ranges.
_REGION_ZONES = (2, 12)
_SWEEPS = (150, 1500)
_HOT = (0.15, 1.5)  # Times a typical unit.
_LIGHTEST = (0.5, 2.0)
_RISE = (1.04, 1.3)
_COOLING = 6


def _schools_that_differ(zone: Ints, other: Ints) -> list[int]:
    differs = zone != other
    schools = np.union1d(zone[differs], other[differs])
    return schools[schools >= 0].tolist()


class Member:
    def __init__(self, space: PricedSpace, guard: NeckGuard, start: Ints, seed: int, base: Ints | None = None) -> None:
        """`base` is a plan that has been searched already. Work then goes only where this one differs from it."""
        self.base = base
        self.space = space
        self.priced = space.priced
        self.guard = guard
        self.chance = random.Random(seed)
        self.ledger = new_ledger(self.priced, start, seed)
        self.best = self.ledger.label.copy()
        self.schools = len(self.priced.baselines)
        self.school_of = self.priced.labels["school"]
        self.idle_steps = 0
        self.typical_unit = typical_unit(space.problem)
        zone = space.zone_of(start)
        self.neck_prices = np.zeros(self.schools)
        for school in _schools_that_differ(zone, space.problem.today):  # No other zone can have a new neck.
            self.neck_prices[school] = self._neck_price(school, zone)

    @property
    def price(self) -> float:
        return price_of(self.priced, self.ledger) + self.neck_prices.sum()

    @property
    def is_sound(self) -> bool:
        """It breaks no rule, and does no grave harm."""
        return not self._violating.any() and not self.ledger.totals["unit_faults"][0]

    @property
    def _violating(self) -> Flags:
        zones = self.ledger.zones
        return np.asarray(zones["faults"] + zones["harm"] + self.neck_prices > 0)

    @property
    def _unsearched(self) -> Flags:
        if self.base is None:
            return np.ones(self.schools, bool)
        differing = _schools_that_differ(self.space.zone_of(self.best), self.base)
        return np.isin(range(self.schools), differing) | self._violating

    def nodes_to_search(self) -> int:
        """Those of the zones that need it, and of their neighbours."""
        neighbours = self._neighbouring_schools()
        near = {
            other for school in np.flatnonzero(self._unsearched).tolist() for other in (school, *neighbours[school])
        }
        return int(np.isin(self.school_of[self.best], list(near)).sum())

    def solve(self, schools: Flags) -> bool:
        """Take the cheapest way to share out these schools' nodes within the rules. False where ways are too many."""
        listing = cheaper_plans(self.priced, self.ledger, schools, self.price - self.neck_prices[~schools].sum())
        if listing is None:
            return False
        for least, labels in listing.plans:
            if least >= self.price:
                return True
            before = self.price
            relabel(self.priced, self.ledger, listing.nodes, labels)
            self._keep_if_below(before, listing.nodes)
        return listing.has_all

    def solve_small_parts(self) -> None:
        """Around each school that changes or violates a rule: two zones, then three, while they can be listed."""
        has_work = self._violating | (self.ledger.zones["changes"] > 0)
        was_solved: dict[frozenset[int], bool] = {}
        for school in np.flatnonzero(self._unsearched & has_work).tolist():
            for part in self._growing_parts(school):
                if part not in was_solved:
                    was_solved[part] = self.solve(np.isin(range(self.schools), list(part)))
                if not was_solved[part]:
                    break

    def _growing_parts(self, school: int) -> Iterator[frozenset[int]]:
        """Along the flows first, and then to the smallest zone."""
        neighbours = self._neighbouring_schools()
        sizes = np.bincount(self.school_of[self.best], minlength=self.schools)
        flows = self.ledger.flows
        part = frozenset([school])
        while beside := [(one, other) for one in sorted(part) for other in neighbours[one] if other not in part]:
            _, nearest = max(beside, key=lambda pair: (flows[pair] + flows[pair[::-1]] > 0.5, -sizes[pair[1]]))
            part |= {nearest}
            yield part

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
            self.idle_steps = 0 if self.price < before - GAIN else self.idle_steps + schedule.steps
        return taken

    def borrow(self, donor: "Member") -> None:
        """Two plans differ in separate clusters of schools. Take each cluster that the donor has cheaper."""
        nodes = np.flatnonzero(donor.best != self.best)
        if not len(nodes):
            return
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
        if gain > GAIN and self.ledger.totals["moved"][0] <= self.priced.model.terms["max_moved"][0]:
            zone = self.space.zone_of(self.ledger.label)
            neck_prices[changed] = [self._neck_price(school, zone) for school in changed]
            if gain - neck_prices[changed].sum() > GAIN:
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
        need = (
            0.05
            + np.clip(self._costs_by_school / (5 * self.typical_unit), 0, 4)
            + (zones["changes"] > 0)
            + 4 * self._violating
        )
        if (unsearched := self._unsearched).any():
            need *= unsearched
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

    @property
    def _costs_by_school(self) -> Floats:
        labels = self.priced.labels
        pieces = np.bincount(labels["school"], labels["is_piece"] & (self.ledger.sizes > 0))
        return self.ledger.zones["cost"] + self.ledger.zones["feed_cost"] + self.priced.prices["piece"][0] * pieces

    def _schedule(self, nodes: int, most_steps: float) -> RegionSchedule:
        def draw(low: float, high: float) -> float:
            return math.exp(self.chance.uniform(math.log(low), math.log(high)))

        steps = int(max(2000, min(draw(*_SWEEPS) * nodes, most_steps)))
        hot = self.typical_unit * draw(*_HOT)
        return RegionSchedule(steps, hot, hot / _COOLING, draw(*_LIGHTEST), draw(*_RISE))
