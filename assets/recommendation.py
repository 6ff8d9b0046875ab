"""The recommended plan with its options and reasons, the scenarios' plans, and the planner objective's trade-off."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import dagster as dg
import pandas as pd

from assets.checks import drawn_plans_valid
from assets.compute.recipes import Inputs
from assets.compute.steps import asset_out, input_errors_as_failures, output, step
from assets.storage.freshness import Freshness
from assets.storage.partitions import YEAR_LEVELS, Part
from assets.storage.store import Store, Stored
from assets.storage.tables import Frames, beside_level_below, by_plan, plans_from, problem_of, stack
from spatial_ops.findings import InputError
from spatial_ops.inputs.district import District
from spatial_ops.plans.counting import obstacle
from spatial_ops.plans.feeders import feeds_from_below
from spatial_ops.plans.names import PLANNER, RECOMMENDED, SCENARIO, is_choice
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.recommending import recommendation
from spatial_ops.recommending.recommendation import Recommendation
from spatial_ops.recommending.tradeoff import CAPS, best_at_each_cap, tradeoff_table
from spatial_ops.search.optimizing import optimize


@dg.multi_asset(
    outs={"level_below": asset_out("level_below", "plans")},
    deps=["other_levels"],
    partitions_def=YEAR_LEVELS,
    required_resource_keys={"io_manager", "district"},
)
def fetch_level_below(context: dg.AssetExecutionContext) -> Iterator[Any]:
    """Reads another partition's table, so the levels of a year run from the lowest up."""
    part = Part.of(context.partition_key)
    with input_errors_as_failures():
        district = District(context.resources.district.path)
        rows = Freshness(Store(context.resources.io_manager.folder), district, part.year).plan_below(part.level)
    yield output("level_below", Stored.of("level_below", rows, {"settings": {}}))


def _with_names(inputs: Inputs, made: Frames) -> Frames:
    """Of a search's notes, only those on the problem itself name schools."""
    notes = dict(inputs.remember["notes"])
    for name in notes:
        for plain, named in zip(*(_on_the_problem(one.problem, name) for one in (inputs.plain, inputs)), strict=True):
            notes[name] = notes[name].replace(plain, named)
    return {"planner_notes": made["planner_notes"].assign(note=made["planner_notes"]["plan"].map(notes))}


def _on_the_problem(problem: Problem, plan: str) -> list[str]:
    rules = rule_set(problem_of(problem, plan))
    return [*rules.notes, obstacle(rules.constraints) or ""]


@step(
    ["planner_plans", "planner_notes", "tradeoff", "tradeoff_plans"],
    "plans",
    settings=["run", "scenarios", "geometry"],
    with_shapes=True,
    checks=[drawn_plans_valid],
    is_search=True,
    in_words=_with_names,
)
def recommend(inputs: Inputs, level_below: pd.DataFrame) -> Frames:
    problem = beside_level_below(inputs.problem, level_below)
    run = problem.settings.run
    scenarios = [name for name, scenario in problem.settings.scenarios.items() if scenario.plan is None]
    refused = _refused_caps(problem)
    caps = [cap for cap in CAPS if problem.has_today and cap not in refused]
    other_caps = [cap for cap in caps if cap != rule_set(problem).constraints.max_moved]
    least_change = partial(recommendation.recommend, seed=run.seed, effort=run.effort, workers=inputs.workers.threads)
    redraw = partial(optimize, inputs.problem, seed=run.seed, workers=1)
    tasks: list[Any] = [partial(least_change, problem)]
    tasks += [partial(least_change, with_scenario(problem, name), options=False) for name in scenarios]
    tasks += [partial(redraw, effort=run.effort)]
    tasks += [partial(redraw, max_moved=cap, effort=run.effort / 2) for cap in other_caps]
    found = iter(inputs.workers.run("plans", tasks))
    recommended = _noting_a_stale_level_below(next(found), level_below)
    what_ifs = [replace(next(found), name=SCENARIO + name) for name in scenarios]
    planner = replace(next(found), name=PLANNER)
    best = best_at_each_cap(caps, [planner, *found])
    plans = [recommended, *recommended.options.values(), planner, *what_ifs]
    inputs.remember["notes"] = {plan.name: " ".join(plan.notes) for plan in plans}
    return {
        "planner_plans": by_plan(plans),
        "planner_notes": pd.DataFrame(map(_notes_row, plans)),
        "tradeoff": tradeoff_table(best, refused),
        "tradeoff_plans": stack(plan.assignment.assign(max_moved=cap) for cap, plan in best.items()),
    }


def _refused_caps(problem: Problem) -> dict[float, str]:
    refused = {}
    for cap in CAPS if problem.has_today else ():
        try:
            rule_set(problem, max_moved=cap)
        except InputError as error:
            refused[cap] = error.findings[0].cause
    return refused


def _noting_a_stale_level_below(plan: Recommendation, level_below: pd.DataFrame) -> Recommendation:
    below = [other.name for other in plan.problem.adjacent_levels if other.is_below]
    if not below or len(level_below):
        return plan
    note = f"Level {below[0]} is not up to date, so feeds are counted against its plan of today."
    return replace(plan, notes=(*plan.notes, note))


def _notes_row(plan: Plan) -> dict[str, object]:
    return {
        "plan": plan.name,
        "max_moved": plan.rules.constraints.max_moved,
        "least_cap": plan.least_cap,
        "note": " ".join(plan.notes),
        "fewest_possible": plan.fewest_possible if isinstance(plan, Recommendation) else None,
    }


@step(["choices", "reasons", "harms", "feeder_pattern", "zone_streets"], "measures", with_shapes=True)
def explain(
    inputs: Inputs, plans: pd.DataFrame, proposals: pd.DataFrame, level_below: pd.DataFrame, streets: pd.DataFrame
) -> Frames:
    problem = beside_level_below(inputs.problem, level_below)
    drawn = plans[plans["plan"].map(is_choice) & ~plans["plan"].isin(proposals["plan"])]
    choices = {plan.name: Recommendation(problem, plan.zone, plan.name) for plan in plans_from(problem, drawn)}
    compared: list[Plan] = list(choices.values())
    pattern = [feeds_from_below(problem, choices[RECOMMENDED].zone).assign(plan=RECOMMENDED)]
    if problem.has_today:
        compared.insert(0, Plan(problem, problem.today, "existing"))
        pattern.insert(0, feeds_from_below(inputs.problem, problem.today).assign(plan="existing"))
    scores = [plan.measures | {"plan": plan.name, "rules_broken": len(plan.breaches)} for plan in compared]
    return {
        "choices": pd.DataFrame(scores),
        "reasons": by_plan(choices.values(), "reasons"),
        "harms": by_plan(choices.values(), "harms"),
        "zone_streets": by_plan(compared, "streets"),
        "feeder_pattern": stack(pattern),
    }
