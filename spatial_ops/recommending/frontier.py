"""What each cap buys toward a goal. Each plan starts from the one before, so more moves never buy less."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from spatial_ops.findings import InputError
from spatial_ops.goals import Goal
from spatial_ops.plans.names import CAPS
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.recommending.budget import Budget
from spatial_ops.recommending.pursuit import ROUNDS, begun, pursued
from spatial_ops.recommending.stages import Draft
from spatial_ops.recommending.tradeoff import fits

COLUMNS = ["max_moved", "plan", "students_moved", "value", "best_possible", "rules_broken"]
GOAL_SHARE = 3.0  # Of the usual steps, at the rules' own cap.
POINT_SHARE = 0.4  # At each other cap.


class Point(NamedTuple):
    cap: float
    plan: Plan | None  # None where the rules need more than this cap.


def caps_beside(rules: RuleSet) -> list[float]:
    return [cap for cap in CAPS if cap != rules.constraints.max_moved]


def rank(goal: Goal, plan: Plan) -> tuple[int, float]:
    return len(plan.broken), goal.value(plan.tallies)


def points(draft: Draft, goal: Goal, other_caps: list[float], budget: Budget) -> Iterator[Point]:
    """`draft` is the least change that meets the rules. A plan competes under every cap that it fits."""
    own_cap = draft.rules.constraints.max_moved
    rules_at = {cap: draft.rules if cap == own_cap else _rules_at(draft, cap) for cap in sorted([own_cap, *other_caps])}
    pursuit = begun(_lean_enough(draft, [cap for cap, rules in rules_at.items() if rules], budget), goal)
    drawn = {}
    for cap, rules in rules_at.items():
        job = budget.planned(f"goal at {cap}", GOAL_SHARE if cap == own_cap else POINT_SHARE)
        if rules and (cap == own_cap or fits(pursuit.draft.plan, cap)):
            pursuit = pursued(pursuit, goal, rules, job, ROUNDS if cap == own_cap else ROUNDS // 3)
            drawn[cap] = pursuit.draft.plan
    for cap, rules in rules_at.items():
        within = [drawn[cap]] if cap in drawn else []
        within += [replace(plan, drawn_under=rules) for plan in drawn.values() if rules and fits(plan, cap)]
        yield Point(cap, min(within, key=partial(rank, goal), default=None))


def _rules_at(draft: Draft, cap: float) -> RuleSet | None:
    """None where the cap is proven too low."""
    try:
        rules = rule_set(draft.space.problem, max_moved=cap)
    except InputError:
        return None
    is_proven = rules.is_over_cap(draft.floor) and not fits(draft.plan, cap)
    return None if is_proven else rules


def _lean_enough(draft: Draft, caps: list[float], budget: Budget) -> Draft:
    """The least change may pass a cap that the fewest moves would keep."""
    too_low = [cap for cap in caps if not fits(draft.plan, cap)]
    if not too_low:
        return draft
    lean = draft.with_fewest_moves(budget.extra("fewest moves", POINT_SHARE))
    return lean if fits(lean.plan, max(too_low)) and len(lean.plan.broken) <= len(draft.plan.broken) else draft


def frontier_table(goal: Goal, found: list[Point]) -> pd.DataFrame:
    def row(cap: float, plan: Plan | None) -> tuple[object, ...]:
        if plan is None:
            return cap, None, None, None, None, None
        floor = None if plan.broken else goal.best_possible(rule_set(goal.problem, max_moved=cap).constraints)
        return cap, plan.name, plan.measures["students_moved"], goal.value(plan.tallies), floor, len(plan.broken)

    numbers = dict.fromkeys(["students_moved", "value", "best_possible"], float) | {"rules_broken": "Int64"}
    return pd.DataFrame([row(*point) for point in found], columns=COLUMNS).astype(numbers)
