"""What a plan and its neutral zones are compared on."""

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.plans.measures import DISSIMILARITY, MEASURES
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies

TRIP = "mean_travel"
_CELLS_AT_ONCE = 200_000


def plan_wide(problem: Problem) -> list[str]:
    segregation = [DISSIMILARITY + group for group in problem.share_gaps]
    return [*segregation, *([TRIP] if problem.has_travel else []), "compactness"]


def school_rows(plan: Plan) -> pd.DataFrame:
    """By the name of its measure: each `group`, at each `school` whose zone has students."""
    problem = plan.problem
    schools = problem.school_ids[plan.tallies.zoned > 0]
    pairs = [(group, school) for group in problem.share_gaps for school in schools]
    return pd.DataFrame(pairs, [_share_name(*pair) for pair in pairs], ["group", "school"])


def _share_name(group: str, school: str) -> str:
    return f"share:{group}:{school}"


def scored(problem: Problem, schools: pd.DataFrame, zones: Ints) -> pd.DataFrame:
    """A row a plan: the plan-wide measures, the `school_rows`, and the share moved if there is a plan today."""
    rows = max(1, _CELLS_AT_ONCE // zones.shape[1])
    batches = (Tallies(problem, zones[first : first + rows].astype(np.int64)) for first in range(0, len(zones), rows))
    names = [*plan_wide(problem), "moved_share", *schools.index]
    # Sums in another order differ in the last bit, which would break ties.
    return pd.DataFrame(np.vstack([_columns(plans, schools) for plans in batches]), columns=names).round(10)


def _columns(plans: Tallies, schools: pd.DataFrame) -> Floats:
    problem = plans.problem
    wide = [*MEASURES["dissimilarity"].of(plans).values()]
    wide += [MEASURES[name].of(plans) for name in plan_wide(problem)[len(wide) :]]
    listed = problem.school_ids.isin(schools["school"])
    shares = [_shares(plans, problem.groups[group])[:, listed] for group in problem.share_gaps]
    return np.column_stack([*wide, plans.moved_share, *shares])


def _shares(plans: Tallies, group: Floats) -> Floats:
    """A zone that a draw leaves empty has the district's share."""
    shares = np.full(plans.zoned.shape, group.sum() / plans.problem.students.sum())
    return np.divide(plans.by_school(group), plans.zoned, out=shares, where=plans.zoned > 0)


def borders_of(plan: Plan, schools: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """For each group, and two zones that meet: the `school` with the higher share in `own`, and the `other_school`.

    `higher` and `lower` name their measures.
    """
    problem = plan.problem
    a, b, _, joins = problem.graph
    ends = np.sort([plan.zone[a[joins]], plan.zone[b[joins]]], axis=0).T
    pairs = np.unique(ends[(ends[:, 0] >= 0) & (ends[:, 0] != ends[:, 1])], axis=0)
    values = own.iloc[0]
    rows = []
    for group in problem.share_gaps:
        for pair in problem.school_ids.to_numpy()[pairs]:
            names = [_share_name(group, school) for school in pair]
            if all(name in schools.index for name in names):
                lower, higher = sorted(names, key=values.get)
                rows.append((schools.at[higher, "school"], schools.at[lower, "school"], group, higher, lower))
    return pd.DataFrame(rows, columns=["school", "other_school", "group", "higher", "lower"])


def gaps(borders: pd.DataFrame, scores: pd.DataFrame) -> Floats:
    """By plan and border: how far apart the two schools' shares are, whichever is the higher."""
    return np.abs(scores[borders["higher"]].to_numpy(float) - scores[borders["lower"]].to_numpy(float))
