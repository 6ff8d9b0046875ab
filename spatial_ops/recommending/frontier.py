"""What each cap buys toward a goal. Each plan starts from the one before, so more moves never buy less."""

from collections.abc import Iterator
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

COLUMNS = ["max_moved", "plan", "students_moved", "value", "best_possible", "rules_broken"]
GOAL_SHARE = 3.0  # Of the usual steps, at the rules' own cap.
POINT_SHARE = 0.4  # At each other cap.


class Point(NamedTuple):
    cap: float
    plan: Plan | None  # None where the rules need more than this cap.


def caps_beside(rules: RuleSet) -> list[float]:
    return [cap for cap in CAPS if cap != rules.constraints.max_moved]


def points(draft: Draft, goal: Goal, other_caps: list[float], budget: Budget) -> Iterator[Point]:
    """`draft` is the least change that meets the rules."""
    own_cap = draft.rules.constraints.max_moved
    pursuit = begun(draft, goal)
    for cap in sorted([own_cap, *other_caps]):
        job = budget.planned(f"goal at {cap}", GOAL_SHARE if cap == own_cap else POINT_SHARE)
        rules = draft.rules if cap == own_cap else _rules_at(draft, cap)
        if rules is None:
            yield Point(cap, None)
            continue
        pursuit = pursued(pursuit, goal, rules, job, ROUNDS if cap == own_cap else ROUNDS // 3)
        yield Point(cap, pursuit.draft.plan)


def _rules_at(draft: Draft, cap: float) -> RuleSet | None:
    try:
        rules = rule_set(draft.space.problem, max_moved=cap)
    except InputError:
        return None
    return None if rules.is_over_cap(float(draft.plan.tallies.students_moved)) else rules


def frontier_table(goal: Goal, found: list[Point]) -> pd.DataFrame:
    def row(cap: float, plan: Plan | None) -> tuple[object, ...]:
        if plan is None:
            return cap, None, None, None, None, None
        floor = None if plan.broken else goal.best_possible(rule_set(goal.problem, max_moved=cap).constraints)
        return cap, plan.name, plan.measures["students_moved"], goal.value(plan.tallies), floor, len(plan.broken)

    numbers = dict.fromkeys(["students_moved", "value", "best_possible"], float) | {"rules_broken": "Int64"}
    return pd.DataFrame([row(*point) for point in found], columns=COLUMNS).astype(numbers)
