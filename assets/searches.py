"""SPATIAL*, the recommended plan, the scenarios and the trade-off."""

from dataclasses import replace
from functools import partial

import pandas as pd

from assets.checks import drawn_plans_valid
from assets.compute.steps import Inputs, step
from assets.storage.tables import Frames, by_plan, stack
from spatial_ops.findings import InputError
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.rules import rule_set
from spatial_ops.plans.scenarios import SCENARIO, with_scenario
from spatial_ops.recommending.tradeoff import CAPS, best_at_each_cap, tradeoff_table
from spatial_ops.search.optimizing import optimize


@step(["spatial_plans"], "plans", settings=["run"], checks=[drawn_plans_valid])
def fit_spatial(inputs: Inputs) -> Frames:
    run = inputs.problem.settings.run
    search = partial(optimize, inputs.problem, "spatial", objective="paper", effort=run.effort, workers=1)
    trials = inputs.workers.run("SPATIAL*", [partial(search, seed=derive(run.seed, n)) for n in range(run.trials)])
    return {"spatial_plans": by_plan([min(trials, key=lambda plan: plan.measures["objective"])])}


@step(
    ["planner_plans", "planner_notes", "tradeoff", "tradeoff_plans"],
    "plans",
    settings=["run", "scenarios", "geometry"],
    reads=["shapes"],
    checks=[drawn_plans_valid],
)
def recommend(inputs: Inputs) -> Frames:
    problem = inputs.problem
    run = inputs.problem.settings.run
    problems = {"recommended": problem} | {
        SCENARIO + name: with_scenario(problem, name) for name in problem.settings.scenarios
    }
    search = partial(optimize, seed=run.seed, workers=1)
    own_cap = rule_set(problem).max_moved
    caps = []
    refused = {}
    for cap in CAPS if problem.has_today else ():
        try:
            rule_set(problem, max_moved=cap)
            caps.append(cap)
        except InputError as error:
            refused[cap] = error.findings[0].cause
    others = [cap for cap in caps if cap != own_cap]
    tasks = [partial(search, one, effort=run.effort) for one in problems.values()]
    tasks += [partial(search, problem, max_moved=cap, effort=run.effort / 2) for cap in others]
    found = iter(inputs.workers.run("recommended plans", tasks))
    named = {name: replace(next(found), name=name) for name in problems}
    at_other_caps = list(found)
    best = best_at_each_cap(caps, [named["recommended"], *at_other_caps])
    plans = list(named.values())
    notes = [(plan.name, rule_set(plan.problem).max_moved, plan.least_cap, " ".join(plan.notes)) for plan in plans]
    return {
        "planner_plans": by_plan(plans),
        "planner_notes": pd.DataFrame(notes, columns=["plan", "max_moved", "least_cap", "note"]),
        "tradeoff": tradeoff_table(best, refused),
        "tradeoff_plans": stack(plan.assignment.assign(max_moved=cap) for cap, plan in best.items()),
    }
