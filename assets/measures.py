"""All plans in one table, and their measures."""

from dataclasses import replace
from functools import partial

import pandas as pd

from assets.checks import every_unit_once, students_conserved
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.tables import Frames, beside_level_below, by_plan, given_plans, plans_from, stack
from spatial_ops.plans.names import OPTION, PLANNER, RECOMMENDED, SCENARIO, clear_of, is_choice

_DRAWN = ["spatial_plans", "ensemble_best", "planner_plans"]


@step(["plans"], "plans", reads=["proposals", *_DRAWN], checks=[every_unit_once])
def gather_plans(inputs: Inputs) -> Frames:
    given = by_plan(given_plans(inputs.problem, inputs.frames["proposals"]))
    drawn = stack(inputs.frames[table] for table in _DRAWN)
    names = drawn["plan"].map(partial(clear_of, set(inputs.frames["proposals"]["plan"])))
    return {"plans": stack([given, drawn.assign(plan=names)])}


@step(
    [
        "zone_metrics",
        "plan_metrics",
        "moves",
        "feeders",
        "zone_groups",
        "segregation",
        "breaches",
        "absent_measures",
        "zone_forecasts",
    ],
    "measures",
    reads=["plans", "proposals", "shapes", "level_below"],
    settings=["scenarios", "geometry"],
    checks=[students_conserved],
)
def score_plans(inputs: Inputs) -> Frames:
    plans = plans_from(inputs.problem, inputs.frames["plans"])
    proposed = set(inputs.frames["proposals"]["plan"])
    # The choices are drawn against the new plan of the level below, and so the feeder rule is held against that.
    beside = beside_level_below(inputs.problem, inputs.frames["level_below"])
    judged = [
        replace(plan, problem=beside) if is_choice(plan.name) and plan.name not in proposed else plan for plan in plans
    ]
    metrics = [
        plan.measures | {"plan": plan.name, "kind": _kind(plan.name, proposed), "rules_broken": len(same.breaches)}
        for plan, same in zip(plans, judged, strict=True)
    ]
    indices = [(plan.name, *pair) for plan in plans for pair in (plan.measures["dissimilarity"] or {}).items()]
    absent = [(plan.name, *pair) for plan in plans for pair in plan.absent.items()]
    return {
        "plan_metrics": pd.DataFrame(metrics),
        "zone_metrics": by_plan(plans, "zones"),
        "zone_forecasts": by_plan(plans, "forecasts"),
        "moves": by_plan(plans, "moves"),
        "feeders": by_plan(plans, "feeders"),
        "zone_groups": by_plan(plans, "groups"),
        "breaches": by_plan(judged, "breaches"),
        "segregation": pd.DataFrame(indices, columns=["plan", "group", "dissimilarity"]),
        "absent_measures": pd.DataFrame(absent, columns=["plan", "measure", "reason"]),
    }


def _kind(name: str, proposed: set[str]) -> str:
    if name in proposed:
        return "proposal"
    if name.startswith((OPTION, SCENARIO)):
        return name.partition(":")[0]
    plain = name.removesuffix("*")
    return plain if plain in ("existing", RECOMMENDED, PLANNER) else "method"
