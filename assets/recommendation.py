"""The recommended plan with its options, the scenarios' plans, and the planner objective's trade-off."""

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
from assets.storage.part import Part
from assets.storage.partitions import YEAR_LEVELS
from assets.storage.plans import Loader, identity, plan_rows
from assets.storage.store import Store, Stored
from assets.storage.tables import Frames, stack
from spatial_ops.findings import InputError
from spatial_ops.inputs.district import District
from spatial_ops.notes import Note, notes_as_json
from spatial_ops.plans.names import CAPS, Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.plans.wording import wording
from spatial_ops.recommending import recommendation
from spatial_ops.recommending.recommendation import Recommendation
from spatial_ops.recommending.tradeoff import best_at_each_cap, tradeoff_table
from spatial_ops.search.least_cap import knowing_of, meets_searched_rules
from spatial_ops.search.optimizing import optimize

# Both are background to the recommended plan.
_PLANNER_EFFORT = 0.2
_TRADEOFF_EFFORT = 0.04


@dg.multi_asset(
    outs={"level_below": asset_out("level_below", "plans")},
    deps=["other_levels"],
    partitions_def=YEAR_LEVELS,
    required_resource_keys={"io_manager", "district"},
    op_tags={"dagster/priority": 1},
)
def fetch_level_below(context: dg.AssetExecutionContext) -> Iterator[Any]:
    """Reads another partition's table, so the levels of a year run from the lowest up."""
    part = Part.of(context.partition_key)
    with input_errors_as_failures():
        district = District(context.resources.district.path)
        rows = Freshness(Store(context.resources.io_manager.folder), district, part.year).plan_below(part.level)
    yield output("level_below", Stored.of("level_below", rows, {"settings": {}}))


def _with_names(inputs: Inputs, made: Frames) -> Frames:
    plans = Loader(inputs.problem, {**inputs.frames, **made}).plans(made["planner_plans"])
    return {"planner_notes": made["planner_notes"].assign(note=[" ".join(plan.notes) for plan in plans])}


@step(
    ["planner_plans", "planner_notes", "tradeoff", "tradeoff_plans", "frontier"],
    "plans",
    settings=["run", "recommend", "scenarios", "geometry"],
    with_shapes=True,
    checks=[drawn_plans_valid],
    is_search=True,
    in_words=_with_names,
    is_urgent=True,  # The level above waits for it.
)
def recommend(inputs: Inputs, level_below: pd.DataFrame) -> Frames:
    problem = inputs.loader.beside
    run = problem.settings.run
    scenarios = [name for name, scenario in problem.settings.scenarios.items() if scenario.plan is None]
    refused = _refused_caps(problem)
    caps = [cap for cap in CAPS if problem.has_today and cap not in refused]
    other_caps = [cap for cap in caps if cap != rule_set(problem).constraints.max_moved]
    least_change = partial(recommendation.recommend, seed=run.seed, effort=run.effort, workers=inputs.workers.threads)
    redraw = partial(optimize, inputs.problem, seed=run.seed, workers=1)
    tasks: list[Any] = [partial(least_change, problem)]
    tasks += [partial(least_change, with_scenario(problem, name), options=False) for name in scenarios]
    tasks += [partial(redraw, effort=run.effort * _PLANNER_EFFORT)]
    tasks += [partial(redraw, max_moved=cap, effort=run.effort * _TRADEOFF_EFFORT) for cap in other_caps]
    found = iter(inputs.workers.run(tasks))
    recommended = _noting_a_stale_level_below(next(found), level_below)
    what_ifs = [next(found).called(Kind.SCENARIO, name) for name in scenarios]
    choices = [recommended, *recommended.options.values()]
    planner = next(found)
    if not meets_searched_rules(planner) and not recommended.broken:  # The rules can be met, so it lacked only work.
        (planner,) = inputs.workers.run([partial(redraw, effort=run.effort, workers=inputs.workers.threads)])
    planner = knowing_of(planner.called(Kind.PLANNER), choices)
    best = best_at_each_cap(caps, [planner, *found, *(Plan(inputs.problem, plan.zone) for plan in choices)])
    refused |= {cap: wording(problem)(Note("none_within_this_cap")) for cap in caps if cap not in best}
    plans = [*choices, planner, *what_ifs]
    return {
        "planner_plans": plan_rows(plans),
        "planner_notes": pd.DataFrame(map(_notes_row, plans)),
        "frontier": recommended.frontier,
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
    return replace(plan, noted=(*plan.noted, Note("level_below_is_stale", level=below[0])))


def _notes_row(plan: Plan) -> dict[str, object]:
    return {
        **identity(plan),
        "noted": notes_as_json(plan.noted),
        "max_moved": plan.rules.constraints.max_moved,
        "least_cap": plan.least_cap,
        "note": " ".join(plan.notes),
        "fewest_possible": plan.fewest_possible if isinstance(plan, Recommendation) else None,
    }
