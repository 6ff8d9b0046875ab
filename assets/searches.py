"""The paper's SPATIAL*."""

from functools import partial

from assets.checks import drawn_plans_valid
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.plans import plan_rows
from assets.storage.tables import Frames
from spatial_ops.kernel.rng import derive
from spatial_ops.search.optimizing import optimize


@step(["spatial_plans"], "plans", settings=["run"], checks=[drawn_plans_valid], is_search=True)
def fit_spatial(inputs: Inputs) -> Frames:
    run = inputs.problem.settings.run
    search = partial(optimize, inputs.problem, "spatial", objective="paper", effort=run.effort, workers=1)
    trials = inputs.workers.run("SPATIAL*", [partial(search, seed=derive(run.seed, n)) for n in range(run.trials)])
    return {"spatial_plans": plan_rows([min(trials, key=lambda plan: plan.measures["objective"])])}
