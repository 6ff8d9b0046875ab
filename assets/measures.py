"""All plans in one table, and their measures."""

from functools import partial

import pandas as pd

from assets.checks import every_unit_once, students_conserved
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.plans import plan_rows
from assets.storage.tables import Frames, by_plan, stack
from spatial_ops.accounts.account import Account
from spatial_ops.plans.feeders import feeds_from_below
from spatial_ops.plans.names import CHOICES, LEAST_CHANGE, Kind, clear_of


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
    given = plan_rows(inputs.loader.given())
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
def score_plans(inputs: Inputs, plans: pd.DataFrame, level_below: pd.DataFrame) -> Frames:
    scored = inputs.loader.plans(plans)
    accounts = list(map(Account, scored))
    indices = [(plan.name, *pair) for plan in scored for pair in (plan.measures["dissimilarity"] or {}).items()]
    absent = [(plan.name, *pair) for plan in scored for pair in plan.absent.items()]
    return {
        "plan_metrics": _figures(accounts),
        "zone_metrics": by_plan(scored, "zones"),
        "zone_forecasts": by_plan(scored, "forecasts"),
        "phase_in": stack(one.phase_in.schools.assign(plan=one.plan.name) for one in accounts if one.phase_in),
        "moves": by_plan(scored, "moves"),
        "feeders": by_plan(scored, "feeders"),
        "zone_groups": by_plan(scored, "groups"),
        "breaches": by_plan(scored, "breaches"),
        "segregation": pd.DataFrame(indices, columns=["plan", "group", "dissimilarity"]),
        "absent_measures": pd.DataFrame(absent, columns=["plan", "measure", "reason"]),
    }


@step(
    ["choices", "reasons", "harms", "feeder_pattern", "zone_streets"],
    "measures",
    with_shapes=True,
    settings=["recommend", "scenarios", "geometry"],
)
def explain(inputs: Inputs, plans: pd.DataFrame, level_below: pd.DataFrame, streets: pd.DataFrame) -> Frames:
    loaded = inputs.loader.plans(plans[plans["plan_kind"].isin([Kind.EXISTING, Kind.PROPOSAL, *LEAST_CHANGE])])
    accounts = list(map(Account, loaded))
    choices = [one for one in accounts if one.plan.kind in (Kind.EXISTING, *CHOICES)]
    pattern = [plan for plan in loaded if plan.kind in (Kind.EXISTING, Kind.RECOMMENDED)]
    return {
        "choices": _figures(choices),
        "reasons": stack(one.table_of_reasons().assign(plan=one.plan.name) for one in accounts),
        "harms": stack(one.table_of_harms().assign(plan=one.plan.name) for one in accounts),
        "zone_streets": by_plan((one.plan for one in choices), "streets"),
        "feeder_pattern": stack(feeds_from_below(plan.problem, plan.zone).assign(plan=plan.name) for plan in pattern),
    }


def _figures(accounts: list[Account]) -> pd.DataFrame:
    return pd.DataFrame([one.figures | {"plan": one.plan.name, "kind": one.plan.kind.value} for one in accounts])
