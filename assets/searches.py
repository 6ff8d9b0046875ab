"""SPATIAL*, the recommended plan, the scenarios and the trade-off."""

from dataclasses import replace
from functools import partial

import pandas as pd

from assets.checks import drawn_plans_valid
from assets.steps import Inputs, step
from assets.tables import SCENARIO, Frames, by_plan, stack
from spatial_ops.findings import InputError
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.rules import rule_set
from spatial_ops.plans.scenarios import with_scenario
from spatial_ops.search.optimizing import optimize
from spatial_ops.search.tradeoff import CAPS, best_at_each_cap, tradeoff_table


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
    problem, run = inputs.problem, inputs.problem.settings.run
    problems = {"recommended": problem} | {
        SCENARIO + name: with_scenario(problem, name) for name in problem.settings.scenarios
    }
    search = partial(optimize, seed=run.seed, workers=1)
    own_cap, caps, refused = rule_set(problem).max_moved, [], {}
    for cap in CAPS if problem.has_today else ():
        try:
            rule_set(problem, max_moved=cap)
            caps.append(cap)
        except InputError as error:
            refused[cap] = error.findings[0].cause
    others = [cap for cap in caps if cap != own_cap]
    tasks = [partial(search, one, effort=run.effort) for one in problems.values()]
    tasks += [partial(search, problem, max_moved=cap, effort=run.effort / 2) for cap in others]
    found = inputs.workers.run("recommended plans", tasks)
    plans = [replace(plan, name=name) for name, plan in zip(problems, found, strict=False)]
    best = best_at_each_cap(caps, [found[0], *found[len(plans) :]])
    notes = [(plan.name, rule_set(plan.problem).max_moved, plan.least_cap, " ".join(plan.notes)) for plan in plans]
    return {
        "planner_plans": by_plan(plans),
        "planner_notes": pd.DataFrame(notes, columns=["plan", "max_moved", "least_cap", "note"]),
        "tradeoff": tradeoff_table(best, refused),
        "tradeoff_plans": stack(plan.assignment.assign(max_moved=cap) for cap, plan in best.items()),
    }
