"""The best plans at several caps, which show what each further move buys."""

from dataclasses import replace

import pandas as pd

from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule import BAND_RULES
from spatial_ops.plans.rule_set import rule_set


def fits(plan: Plan, cap: float) -> bool:
    return bool(plan.tallies.moved_share <= cap + TOLERANCE)


def best_at_each_cap(caps: list[float], plans: list[Plan]) -> dict[float, Plan]:
    """A plan found under one cap competes under every cap that it meets, so more moves never buy less.

    A cap that none meets is left out.
    """
    best = {}
    for cap in caps:
        rules = rule_set(plans[0].problem, max_moved=cap)
        within = [replace(plan, drawn_under=rules) for plan in plans if fits(plan, cap)]
        if within:
            best[cap] = min(within, key=_rank)
    return best


def _rank(plan: Plan) -> tuple[int, int, float, float]:
    excess = [breach.amount for breach in plan.broken if breach.rule in BAND_RULES]
    return len(plan.broken) - len(excess), len(excess), sum(excess), plan.measures["planner_objective"]


def tradeoff_table(best: dict[float, Plan], refused: dict[float, str]) -> pd.DataFrame:
    rows = [{"max_moved": cap, "note": reason} for cap, reason in refused.items()]
    rows += [
        plan.measures | {"max_moved": cap, "rules_broken": len(plan.broken), "note": ""} for cap, plan in best.items()
    ]
    return pd.DataFrame(rows)
