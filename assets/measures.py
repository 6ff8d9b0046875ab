"""All plans in one table, and their measures."""

import pandas as pd

from assets.checks import every_unit_once, students_conserved
from assets.compute.steps import Inputs, step
from assets.storage.tables import Frames, by_plan, given_plans, plans_from, stack
from spatial_ops.plans.scenarios import SCENARIO

_DRAWN = ["spatial_plans", "ensemble_best", "planner_plans"]


@step(["plans"], "plans", reads=["proposals", *_DRAWN], checks=[every_unit_once])
def gather_plans(inputs: Inputs) -> Frames:
    given = by_plan(given_plans(inputs.problem, inputs.frames["proposals"]))
    return {"plans": stack([given, *(inputs.frames[table] for table in _DRAWN)])}


@step(
    ["zone_metrics", "plan_metrics", "moves", "feeders", "zone_groups", "segregation", "breaches", "absent_measures"],
    "measures",
    reads=["plans", "proposals", "shapes"],
    settings=["scenarios", "geometry"],
    checks=[students_conserved],
)
def score_plans(inputs: Inputs) -> Frames:
    plans = plans_from(inputs.problem, inputs.frames["plans"])
    proposed = set(inputs.frames["proposals"]["plan"])
    metrics = [
        plan.measures | {"plan": plan.name, "kind": _kind(plan.name, proposed), "rules_broken": len(plan.breaches)}
        for plan in plans
    ]
    indices = [(plan.name, *pair) for plan in plans for pair in (plan.measures["dissimilarity"] or {}).items()]
    absent = [(plan.name, *pair) for plan in plans for pair in plan.absent.items()]
    return {
        "plan_metrics": pd.DataFrame(metrics),
        "zone_metrics": by_plan(plans, "zones"),
        "moves": by_plan(plans, "moves"),
        "feeders": by_plan(plans, "feeders"),
        "zone_groups": by_plan(plans, "groups"),
        "breaches": by_plan(plans, "breaches"),
        "segregation": pd.DataFrame(indices, columns=["plan", "group", "dissimilarity"]),
        "absent_measures": pd.DataFrame(absent, columns=["plan", "measure", "reason"]),
    }


def _kind(name: str, proposed: set[str]) -> str:
    if name in ("existing", "recommended"):
        return name
    return "proposal" if name in proposed else "scenario" if name.startswith(SCENARIO) else "method"
