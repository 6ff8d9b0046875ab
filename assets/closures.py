"""The best sets of schools to close, for the level that [closures] names."""

from functools import partial

import pandas as pd

from assets.compute.recipes import Inputs
from assets.compute.steps import step
from assets.storage.plans import Loader, plan_rows
from assets.storage.tables import Frames, by_plan
from spatial_ops.closing.choice import Choice
from spatial_ops.closing.closure import Closure
from spatial_ops.closing.finding import Closures, searched
from spatial_ops.search.job import Job

_TABLES = ["closure_plans", "closure_trials", "closures", "closure_groups", "single_closures"]


def _described(inputs: Inputs, made: Frames) -> Frames:
    """With the schools' names and costs, which the search does not see."""
    found = Loader(inputs.problem, {**inputs.frames, **made}).closures()
    shown = found.shown if found else []
    return {
        "closures": pd.DataFrame(map(_row, shown)),
        "closure_groups": by_plan(shown, "burden"),
        "single_closures": found.each if found else pd.DataFrame(),
    }


def _row(closure: Closure) -> dict[str, object]:
    about = {"plan": closure.name, "number": len(closure.close), "close": ", ".join(closure.close)}
    own = {name: getattr(closure, name) for name in ("rank", "is_emptiest", "title")}
    return closure.measures | closure.figures | about | own | {"rules_met": not closure.broken}


@step(
    _TABLES, "plans", with_shapes=True, settings=["run", "recommend", "closures"], is_search=True, in_words=_described
)
def find_closures(inputs: Inputs, level_below: pd.DataFrame) -> Frames:
    problem = inputs.loader.beside
    settings = problem.settings
    tables = dict.fromkeys(_TABLES, pd.DataFrame())
    if settings.closures.level is None:
        return tables
    choice = Choice.of(problem)
    job = Job(settings.run.seed, effort=settings.run.effort, workers=inputs.workers.threads)
    (found,) = inputs.workers.run([partial(searched, choice, settings.closures.close, job)])
    closures = Closures(choice, found, job.seed)
    return tables | {
        "closure_plans": plan_rows(closures.shown),
        "closure_trials": found.trials,
        "single_closures": closures.each,
    }
