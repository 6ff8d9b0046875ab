"""Other plans for a board to choose from, each the least-change plan at other prices."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.plans import measures
from spatial_ops.plans.plan import Plan
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.prices import Prices, grain

HEADROOM, FEEDERS = "headroom", "feeders"
ALTERNATIVES = ("alternative-1", "alternative-2")
OPTIONS = (HEADROOM, FEEDERS, *ALTERNATIVES)
TWIN = 0.25  # Two plans are twins if they place under this share of the students that they move differently.
_WORTHWHILE = 0.75  # `headroom` may lack at most this share of what the recommended plan lacks.


def are_twins(one: Plan, other: Plan) -> bool:
    apart = one.problem.students[one.zone != other.zone].sum()
    return bool(apart <= TWIN * max(one.measures["students_moved"], other.measures["students_moved"]))


@dataclass
class Options:
    space: PricedSpace
    prices: Prices
    recommended: Plan
    draw: Callable[[PricedSpace, str], Plan]  # Searches from the recommended plan.
    _offered: dict[str, Plan] = field(default_factory=dict)

    def all(self) -> dict[str, Plan]:
        """Only those that meet the rules as well as the recommended plan does, and are no other's twin."""
        for name, plan in self._candidates():
            is_new = not any(are_twins(plan, other) for other in (self.recommended, *self._offered.values()))
            if is_new and len(plan.breaches) <= len(self.recommended.breaches):
                self._offered[name] = plan
        return self._offered

    def _candidates(self) -> Iterator[tuple[str, Plan]]:
        if self._lack_of_headroom(self.recommended) > 0:
            plan = self.draw(self.space.at_prices(self.prices._replace(headroom=2.0)), HEADROOM)
            if self._lack_of_headroom(plan) < _WORTHWHILE * self._lack_of_headroom(self.recommended):
                yield HEADROOM, plan
        if self.recommended.measures["feeder_splits"] or self.recommended.measures["small_feeds"]:
            school_size = self.space.problem.students.sum() / len(self.space.problem.schools)
            plan = self.draw(
                self.space.at_prices(self.prices._replace(small_feed=school_size / 2, feed=school_size / 8)), FEEDERS
            )
            if _feeder_rank(plan) < _feeder_rank(self.recommended):
                yield FEEDERS, plan
        yield from self._through_other_schools()

    def _through_other_schools(self) -> Iterator[tuple[str, Plan]]:
        """The helpers of the plans so far are made dear: in all, twice what the recommended plan moves."""
        own = used = self._helpers(self.recommended.zone)
        if not own.any():
            return
        price = 2 * max(self.recommended.measures["students_moved"], grain(self.space.problem)) / own.sum()
        for attempt in ALTERNATIVES:
            plan = self.draw(self.space.at_prices(self.prices, price * used), attempt)
            helpers = self._helpers(plan.zone)
            if not (helpers & ~used).any() or not (own & ~helpers).any():
                return
            used = used | helpers
            yield next(name for name in ALTERNATIVES if name not in self._offered), plan

    def _helpers(self, zone: Ints) -> Flags:
        """The schools that a plan changes although they have no problem of their own."""
        problem = self.space.problem
        forced = self.space.zone_of(self.space.priced.first_labels)
        changed, must_change = measures.changed_schools(problem, np.stack([zone, forced]))
        priced = self.space.priced
        is_outside = priced.baselines["excess"] + priced.later_baselines["excess"].sum(axis=1) > 0
        return changed & ~must_change & ~is_outside

    def _lack_of_headroom(self, plan: Plan) -> float:
        baselines = self.space.priced.baselines
        students = measures.students_by_school(plan.problem, plan.zone)
        lack = np.maximum(baselines["aim_low"] - students, students - baselines["aim_high"]).clip(0)
        return float(np.square(lack / baselines["seats"]).sum())


def _feeder_rank(plan: Plan) -> tuple[int, int]:
    return plan.measures["small_feeds"], plan.measures["feeder_splits"]
