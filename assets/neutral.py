"""Today's plan among neutral zones. No other plan has a part in them, so a new proposal does not draw them again."""

from functools import partial

import pandas as pd

from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.tables import Frames
from spatial_ops.auditing.neutral import neutral_zones
from spatial_ops.plans.plan import todays_plan
from spatial_ops.search.job import Job

_PARTS = {
    "neutral_measures": "measures",
    "neutral_borders": "borders",
    "neutral_units": "units",
    "neutral_ensemble": "ensemble",
}


@step(list(_PARTS), "audit", settings=["run"], is_search=True)
def draw_neutral_zones(inputs: Inputs) -> Frames:
    problem = inputs.problem
    if not problem.has_today:
        return dict.fromkeys(_PARTS, pd.DataFrame())
    run = problem.settings.run
    job = Job(run.seed, effort=run.effort, workers=inputs.workers.threads)
    (found,) = inputs.workers.run([partial(neutral_zones, todays_plan(problem), job)])
    return {table: getattr(found, part) for table, part in _PARTS.items()}
