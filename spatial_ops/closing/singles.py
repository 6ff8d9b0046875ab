"""What it would take to close each school by itself."""

import math
from collections.abc import Iterable

import pandas as pd

from spatial_ops.accounts.displacement import Displacement
from spatial_ops.closing.choice import Choice
from spatial_ops.closing.set_search import Trial
from spatial_ops.plans.measures import MEASURES
from spatial_ops.plans.plan import Plan

_OF_ITS_PLAN = ("students_moved", "schools_changed", "schools_outside", "max_utilisation")
_OF_THE_DISPLACED = ("others_moved", "displaced_travel_today", "displaced_travel")
FIGURES = [*_OF_THE_DISPLACED, *_OF_ITS_PLAN, "rules_broken", "is_impossible", "is_draft"]


def figures_of(choice: Choice, trials: Iterable[Trial]) -> pd.DataFrame:
    """A row for each school that was tried, with no name or cost in it."""
    rows = [{"school": choice.problem.school_ids[trial.schools[0]]} | _figures(trial) for trial in trials]
    return pd.DataFrame(rows, columns=["school", *FIGURES])


def _figures(trial: Trial) -> dict[str, object]:
    known: dict[str, object] = {"is_impossible": math.isinf(trial.floor), "is_draft": trial.plan is None}
    if trial.rules is None or trial.zone is None:
        return known
    plan = Plan(trial.rules.constraints.problem, trial.zone, drawn_under=trial.rules)
    displaced = Displacement(plan).figures
    known |= {name: displaced[name] for name in _OF_THE_DISPLACED}
    return known | {name: MEASURES[name].of(plan.tallies) for name in _OF_ITS_PLAN} | {"rules_broken": len(plan.broken)}


def every_school(choice: Choice, figures: pd.DataFrame) -> pd.DataFrame:
    """Those that meet the rules come first, and the fewest moved among them. One that may not close has no figures."""
    problem = choice.problem
    table = problem.schools[["school", "name"]].assign(
        may_close=problem.schools.index.isin(choice.schools),
        capacity=problem.capacity,
        students_displaced=choice.displaced,
        savings=problem.schools["cost"].astype(float),
    )
    table = table.join(figures.set_index("school")[FIGURES], on="school")
    flags = {name: table[name].fillna(False).astype(bool) for name in ("is_impossible", "is_draft")}
    return table.assign(**flags).sort_values(["rules_broken", "students_moved"], kind="stable", ignore_index=True)
