"""Brings a goal's figure down as far as a cap allows, with the least-change search.

At a low price for the goal, only the moves that gain the most for each student are made. So the price is raised, round
by round, until the moves fill the cap. Lowering it again then clears out the poorest, to make room for better ones.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatial_ops.goals import Goal
from spatial_ops.plans.rule_set import RuleSet
from spatial_ops.recommending.budget import Budget
from spatial_ops.recommending.listing import MOST_NODES
from spatial_ops.recommending.prices import Prices, scaled, toward, usual_prices
from spatial_ops.recommending.stages import Draft
from spatial_ops.search.job import Job

ROUNDS = 24
_FIRST_WORTH = 1 / 40  # Of the goal's own.
_FULL = 0.985  # Of the cap.
_EASING = 0.87
_RISES = (1.08, 2.0)
_WHEN_SMALL = 20  # Times the goal's own worth. There one unit is many students, and the next best plan far off.
_TIE_BREAK = 0.001  # Of the usual prices, there.
_LAST_RISE = 2.0  # Spends what is left of the cap.
_SIDE_EFFECTS = 0.3  # Of their usual prices. Flows keep theirs whole.


class Pursuit(NamedTuple):
    draft: Draft
    worth: float  # Where the next may begin.


def begun(draft: Draft, goal: Goal) -> Pursuit:
    return Pursuit(draft, _FIRST_WORTH * goal.worth)


def pursued(start: Pursuit, goal: Goal, rules: RuleSet, job: Job, rounds: int = ROUNDS) -> Pursuit:
    """Under these rules, whose cap the start is within. It ends with no more broken, or else no higher a value."""
    cap = rules.constraints.max_moved
    first = replace(start.draft, rules=rules, space=start.draft.space.at_cap(cap), base=None)
    first_value = goal.value(first.plan.tallies)
    # With so few units each is a whole patch, and nothing is gained by giving up some of the goal for a tidier plan.
    is_small = len(first.labels) <= MOST_NODES
    side_effects = _side_effects(usual_prices(goal.problem), is_small)

    def at(draft: Draft, worth: float) -> Draft:
        return replace(draft, space=draft.space.at_prices(toward(goal, worth, first_value, side_effects)))

    def best_of(drafts: list[Draft], worth: float) -> Draft:
        def rank(draft: Draft) -> tuple[int, bool, float]:
            return len(draft.plan.broken), goal.value(draft.plan.tallies) > first_value, at(draft, worth).price

        return min(drafts, key=rank)

    budget = Budget(job, 1.0)
    found = [first]
    worth = start.worth
    for turn in range(rounds - 1):
        found.append(at(found[-1], worth).searched(budget.planned(f"round {turn}", 1 / rounds)))
        used = float(found[-1].plan.tallies.moved_share) / cap if cap else 1.0
        worth = min(goal.worth, worth * (_EASING if used >= _FULL else np.clip(max(used, 0.01) ** -0.5, *_RISES)))
    last_worth = _WHEN_SMALL * goal.worth if is_small else min(goal.worth, _LAST_RISE * worth)
    best = best_of(found, last_worth)
    last = at(best, last_worth).searched(budget.planned("last round", 1 / rounds))
    return Pursuit(replace(best_of([best, last], last_worth), space=start.draft.space), worth)


def _side_effects(usual: Prices, is_small: bool) -> Prices:
    if is_small:
        return scaled(usual, _TIE_BREAK)
    return scaled(usual, _SIDE_EFFECTS)._replace(flow=usual.flow, small_flow=usual.small_flow)
