"""Which measures an audit judges, against which alternatives, and which way is worse."""

from collections.abc import Sequence

import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.findings import did_you_mean, refusal, some
from spatial_ops.plans.measures import MEASURES, score
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies

MATCHED = "matched"
NO_MORE_MOVED = "no_more_moved"
NEUTRAL = "neutral"
SCHOOL = "utilisation:"


def plan_wide(problem: Problem, reference: str) -> list[str]:
    """What the first set of alternatives matches, the second judges."""
    if reference == NO_MORE_MOVED:
        return ["balance", "compactness"]
    judged = [one for one in MEASURES.values() if one.is_side_effect(problem) and not one.absent(problem)]
    by_group = [f"{one.name}:{group}" for one in judged if one.by_group for group in problem.share_gaps]
    return [one.name for one in judged if not one.by_group] + by_group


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
    plans = Tallies(problem, zones)
    by_school = pd.DataFrame(plans.utilisation, columns=SCHOOL + problem.school_ids).loc[:, plans.units[0] > 0]
    # Sums in another order differ in the last bit, which would break ties.
    return pd.concat([score(problem, zones).astype(float), by_school], axis=1).round(10)


def badness(table: pd.DataFrame) -> pd.DataFrame:
    """The same columns, signed so that higher is worse."""
    return table * [MEASURES[name.partition(":")[0]].better for name in table.columns]
