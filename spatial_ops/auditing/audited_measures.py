"""Which measures an audit judges, against which alternatives, and which way is worse."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.findings import did_you_mean, refusal, some
from spatial_ops.plans import measures
from spatial_ops.plans.problem import Problem

MATCHED = "matched"
NO_MORE_MOVED = "no_more_moved"
SCHOOL = "utilisation:"
_HIGHER_IS_BETTER = ("balance", "compactness")
_WORDS = {
    "max_utilisation": "crowding of the fullest school",
    "mean_distance_m": "mean distance to school",
    "mean_travel": "mean travel to school",
    "walkers_lost": "walkers lost",
    "feeder_splits": "feeder splits",
}


def plan_wide(problem: Problem, reference: str) -> list[str]:
    if reference == NO_MORE_MOVED:
        return list(_HIGHER_IS_BETTER)
    absent = {*measures.absent_measures(problem), "mean_travel" if problem.routes is None else "mean_distance_m"}
    if problem.settings.rules.keep_walkers:  # It is then a rule, and no side effect.
        absent.add("walkers_lost")
    return [name for name in _WORDS if name not in absent] + [
        measures.DISSIMILARITY + name for name in problem.share_gaps
    ]


def published(problem: Problem, reference: str, table: pd.DataFrame) -> list[str]:
    """All the columns of a `measured` table that a reference judges."""
    schools = [name for name in table.columns if name.startswith(SCHOOL) and reference == MATCHED]
    return plan_wide(problem, reference) + schools


def chosen_measures(problem: Problem, named: Sequence[str] | None = None) -> list[str]:
    """Those on which an example of a better plan must beat the audited one, beyond being better."""
    known = plan_wide(problem, MATCHED) + plan_wide(problem, NO_MORE_MOVED)
    chosen = list(named or problem.settings.audit.measures)
    for name in chosen:
        if name not in known:
            remedy = f"{did_you_mean(name, known)}Choose from {some(known, 12)}."
            raise refusal("[audit] measures", f"level {problem.level}", f'"{name}" is not audited', remedy)
    return chosen


def measured(problem: Problem, zones: Ints) -> pd.DataFrame:
    """A row a plan: its plan-wide measures, and the utilisation of each school that has a zone."""
    width = len(problem.schools)
    utilisation = problem.seats.utilisation(measures.sum_by(zones, problem.students, width))
    by_school = pd.DataFrame(utilisation, columns=SCHOOL + problem.school_ids).loc[:, np.isin(range(width), zones[0])]
    # Sums in another order differ in the last bit, which would break ties.
    return pd.concat([measures.score(problem, zones).astype(float), by_school], axis=1).round(10)


def badness(table: pd.DataFrame) -> pd.DataFrame:
    """The same columns, signed so that higher is worse."""
    return table * [-1 if name in _HIGHER_IS_BETTER else 1 for name in table.columns]


def in_words(name: str) -> str:
    if name.startswith(measures.DISSIMILARITY):
        return f"segregation of {name.removeprefix(measures.DISSIMILARITY)} students"
    return f"utilisation of {name.removeprefix(SCHOOL)}" if name.startswith(SCHOOL) else _WORDS.get(name, name)
