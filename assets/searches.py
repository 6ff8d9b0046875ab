"""The paper's SPATIAL*."""

from functools import partial

from assets.checks import drawn_plans_valid
from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.plans import plan_rows
from assets.storage.tables import Frames
from spatial_ops.kernel.rng import derive
from spatial_ops.search.optimizing import optimize

# In units. A smaller district needs fewer iterations. A larger one gets fewer, for the same work in all.
_PAPERS_SMALLEST, _PAPERS_LARGEST = 453, 1313


@step(["spatial_plans"], "plans", settings=["run"], checks=[drawn_plans_valid], is_search=True)
def fit_spatial(inputs: Inputs) -> Frames:
    run = inputs.problem.settings.run
    units = len(inputs.problem.units)
    effort = run.effort * min(1.0, units / _PAPERS_SMALLEST, _PAPERS_LARGEST / units)
    search = partial(optimize, inputs.problem, "spatial", objective="paper", effort=effort, workers=1)
    trials = inputs.workers.run([partial(search, seed=derive(run.seed, n)) for n in range(run.trials)])
    return {"spatial_plans": plan_rows([min(trials, key=lambda plan: plan.measures["objective"])])}
