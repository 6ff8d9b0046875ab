"""The best plans at several caps, which show what each further move buys."""

from dataclasses import replace

import pandas as pd

from spatial_ops.plans.measures import TOLERANCE
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rules import rule_set

CAPS = (0.01, 0.025, 0.05, 0.10, 0.20)


def best_at_each_cap(caps: list[float], plans: list[Plan]) -> dict[float, Plan]:
    """A plan found under one cap competes under every cap that it meets, so more moves never buy less."""
    best = {}
    for cap in caps:
        rules = rule_set(plans[0].problem, max_moved=cap)
        within = [replace(plan, rules=rules) for plan in plans if plan.measures["moved_share"] <= cap + TOLERANCE]
        best[cap] = min(within, key=_rank)
    return best


def _rank(plan: Plan) -> tuple[int, int, float, float]:
    band = plan.breaches["rule"] == "utilisation"
    return int((~band).sum()), int(band.sum()), plan.breaches["amount"][band].sum(), plan.measures["planner_objective"]


def tradeoff_table(best: dict[float, Plan], refused: dict[float, str]) -> pd.DataFrame:
    rows = [{"max_moved": cap, "note": reason} for cap, reason in refused.items()]
    rows += [
        plan.measures | {"max_moved": cap, "rules_broken": len(plan.breaches), "note": ""} for cap, plan in best.items()
    ]
    return pd.DataFrame(rows)
