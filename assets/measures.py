"""All plans in one table, and their measures."""

from dataclasses import replace
from functools import partial

import pandas as pd

from assets.checks import every_unit_once, students_conserved
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.tables import Frames, beside_level_below, by_plan, given_plans, plans_from, stack
from spatial_ops.phasing.policy import can_be_phased
from spatial_ops.phasing.years import phase_in
from spatial_ops.plans.names import CLOSURE, OPTION, PLANNER, RECOMMENDED, SCENARIO, clear_of, is_least_change


@step(["plans"], "plans", checks=[every_unit_once])
def gather_plans(
    inputs: Inputs,
    proposals: pd.DataFrame,
    spatial_plans: pd.DataFrame,
    ensemble_best: pd.DataFrame,
    planner_plans: pd.DataFrame,
    scenario_plans: pd.DataFrame,
    closure_plans: pd.DataFrame,
) -> Frames:
    given = by_plan(given_plans(inputs.problem, proposals))
    drawn = stack([spatial_plans, ensemble_best, planner_plans, scenario_plans, closure_plans])
    names = drawn["plan"].map(partial(clear_of, set(proposals["plan"])))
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
        "phase_in",
    ],
    "measures",
    with_shapes=True,
    settings=["scenarios", "geometry", "levels", "phase_in"],
    checks=[students_conserved],
)
def score_plans(
    inputs: Inputs,
    plans: pd.DataFrame,
    proposals: pd.DataFrame,
    level_below: pd.DataFrame,
    closure_trials: pd.DataFrame,
) -> Frames:
    proposed = set(proposals["plan"])
    scored = plans_from(inputs.problem, plans, closure_trials)
    # `recommend` draws against the new plan of the level below, and so the feeder rule is held against that.
    judged = [
        replace(plan, problem=beside_level_below(plan.problem, level_below))
        if is_least_change(plan.name) and plan.name not in proposed
        else plan
        for plan in scored
    ]
    metrics = [
        plan.measures | {"plan": plan.name, "kind": _kind(plan.name, proposed), "rules_broken": len(same.breaches)}
        for plan, same in zip(scored, judged, strict=True)
    ]
    phased = scored if can_be_phased(inputs.problem) else []
    indices = [(plan.name, *pair) for plan in scored for pair in (plan.measures["dissimilarity"] or {}).items()]
    absent = [(plan.name, *pair) for plan in scored for pair in plan.absent.items()]
    return {
        "plan_metrics": pd.DataFrame(metrics),
        "zone_metrics": by_plan(scored, "zones"),
        "zone_forecasts": by_plan(scored, "forecasts"),
        "phase_in": stack(phase_in(plan).schools.assign(plan=plan.name) for plan in phased),
        "moves": by_plan(scored, "moves"),
        "feeders": by_plan(scored, "feeders"),
        "zone_groups": by_plan(scored, "groups"),
        "breaches": by_plan(judged, "breaches"),
        "segregation": pd.DataFrame(indices, columns=["plan", "group", "dissimilarity"]),
        "absent_measures": pd.DataFrame(absent, columns=["plan", "measure", "reason"]),
    }


def _kind(name: str, proposed: set[str]) -> str:
    if name in proposed:
        return "proposal"
    if name.startswith((OPTION, SCENARIO, CLOSURE)):
        return name.partition(":")[0]
    plain = name.removesuffix("*")
    return plain if plain in ("existing", RECOMMENDED, PLANNER) else "method"
