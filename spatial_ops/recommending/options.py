"""Other plans for a board to choose from, each the least-change plan at other prices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.tallies import Tallies
from spatial_ops.recommending.budget import Budget
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.prices import typical_unit, usual_prices
from spatial_ops.recommending.stages import Draft

HEADROOM, FEEDERS, FEWEST_MOVED = "headroom", "feeders", "fewest-moved"
ALTERNATIVES = ("alternative-1", "alternative-2")
OPTIONS = (HEADROOM, FEEDERS, *ALTERNATIVES, FEWEST_MOVED)
OPTION_SHARE = 0.2  # Of the usual steps, for each.
TWIN = 0.25  # Two plans are twins if they place under this share of the students that they move differently.
_CLOSE_TWIN = 0.05  # A search that stalls so near to the recommended plan is given up.
_FEWER = 0.98  # `fewest-moved` may move at most this share of what the recommended plan moves.
_WORTHWHILE = 0.75  # `headroom` may lack at most this share of what the recommended plan lacks.


def are_twins(one: Plan, other: Plan, share: float = TWIN) -> bool:
    apart = one.problem.students[one.zone != other.zone].sum()
    return bool(apart <= share * max(one.measures["students_moved"], other.measures["students_moved"]))


@dataclass
class Options:
    space: PricedSpace

    def beside(self, draft: Draft, budget: Budget) -> tuple[Plan, dict[str, Plan]]:
        """The plan to recommend, and the candidates. A search for an alternative may happen on a cheaper plan."""
        candidates = dict(self._drawn(draft, budget))
        for name in ALTERNATIVES:
            if name in candidates and candidates[name].price < draft.price:
                draft, candidates[name] = candidates[name], draft
        return draft.plan, {name: one.plan for name, one in candidates.items()}

    def _drawn(self, draft: Draft, budget: Budget) -> Iterator[tuple[str, Draft]]:
        def is_a_close_twin(found: Draft) -> bool:
            return are_twins(found.plan, draft.plan, _CLOSE_TWIN)

        def draw(space: PricedSpace, name: str) -> Draft:
            return draft.searched(budget.planned(name, OPTION_SHARE), space, until=is_a_close_twin)

        plan = draft.plan
        problem = self.space.problem
        prices = usual_prices(problem)
        if self._lack_of_headroom(plan) > 0:
            yield HEADROOM, draw(self.space.at_prices(prices._replace(headroom=2.0)), HEADROOM)
        if any(_feeder_rank(plan)):
            school_size = problem.students.sum() / len(problem.schools)
            dear_feeds = prices._replace(small_feed=school_size / 2, feed=school_size / 8)
            yield FEEDERS, draw(self.space.at_prices(dear_feeds), FEEDERS)
        # The helpers of the plans so far are made dear: in all, twice what this plan moves.
        own = used = self._helpers(plan)
        for name in ALTERNATIVES if own.any() else ():
            price = 2 * max(plan.measures["students_moved"], typical_unit(problem)) / own.sum()
            other = draw(self.space.at_prices(prices, price * used), name)
            if not self._is_alternative(other.plan, own, used):
                break
            used = used | self._helpers(other.plan)
            yield name, other
        if _FEWER * plan.measures["students_moved"] > draft.floor:
            yield FEWEST_MOVED, draft.with_fewest_moves(budget.planned(FEWEST_MOVED, OPTION_SHARE))

    def offered(self, candidates: dict[str, Plan], recommended: Plan) -> dict[str, Plan]:
        """Those that do what their names say, meet the rules as well as the recommended plan, and have no twin."""
        offered: dict[str, Plan] = {}
        own = used = self._helpers(recommended)
        for name, plan in candidates.items():
            twin = 0.0 if name == FEWEST_MOVED else TWIN
            is_twin = any(are_twins(plan, other, twin) for other in (recommended, *offered.values()))
            if is_twin or len(plan.broken) > len(recommended.broken):
                continue
            if name in ALTERNATIVES:
                if self._is_alternative(plan, own, used):
                    offered[next(free for free in ALTERNATIVES if free not in offered)] = plan
                    used = used | self._helpers(plan)
            elif self._earns(name, plan, recommended):
                offered[name] = plan
        return offered

    def _earns(self, name: str, plan: Plan, recommended: Plan) -> bool:
        if name == FEWEST_MOVED:
            return bool(plan.measures["students_moved"] <= _FEWER * recommended.measures["students_moved"])
        if name == FEEDERS:
            return _feeder_rank(plan) < _feeder_rank(recommended)
        return self._lack_of_headroom(plan) < _WORTHWHILE * self._lack_of_headroom(recommended)

    def _is_alternative(self, plan: Plan, own: Flags, used: Flags) -> bool:
        """It spares one of the recommended plan's helpers, and has one that no plan so far has."""
        helpers = self._helpers(plan)
        return bool((own & ~helpers).any() and (helpers & ~used).any())

    def _helpers(self, plan: Plan) -> Flags:
        """The schools that a plan changes although they have no problem of their own."""
        priced = self.space.priced
        forced = Tallies(plan.problem, self.space.zone_of(priced.first_labels))
        return plan.tallies.changed & ~forced.changed & ~priced.baselines["excess"].any(axis=1)

    def _lack_of_headroom(self, plan: Plan) -> float:
        baselines = self.space.priced.baselines[:, 0]
        attending = plan.tallies.attending - plan.problem.enrolment.transfers
        lack = np.maximum(baselines["aim_low"] - attending, attending - baselines["aim_high"]).clip(0)
        return float(np.square(lack / baselines["seats"]).sum())


def _feeder_rank(plan: Plan) -> tuple[int, int]:
    return plan.measures["small_feeds"], plan.measures["feeder_splits"]
