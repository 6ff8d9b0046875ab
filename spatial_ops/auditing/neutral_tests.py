"""The p-values of a plan among neutral zones. They are its ranks among the draws, so only converged rows have any.

Bonferroni corrects for each group's segregation, compactness, all the schools as one, and all the borders as one.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats
from spatial_ops.auditing import significance
from spatial_ops.auditing.audited_measures import badness
from spatial_ops.auditing.neutral_measures import TRIP, gaps, plan_wide
from spatial_ops.plans.problem import Problem


class Tests(NamedTuple):
    measures: pd.DataFrame  # By measure: p_raw and p_value.
    borders: pd.Series
    least: float  # No corrected p-value is smaller.


def p_values(problem: Problem, scores: pd.DataFrame, measures: pd.DataFrame, borders: pd.DataFrame) -> Tests:
    """`scores` has the plan, and then the draws. The other two tables say which rows converged."""
    wide = [name for name in plan_wide(problem) if name != TRIP]  # Trips are matched, and so not judged.
    schools = measures.index.difference(plan_wide(problem), sort=False)
    tests = len(wide) + (len(schools) > 0) + (len(borders) > 0)
    # A rank among draws that resemble one another cannot show more than one among independent draws would.
    least = 1 / (1 + np.nanmin([len(scores) - 1, *measures["ess"][wide]]))

    def corrected(ranks: Floats) -> Floats:
        return np.minimum(1, tests * np.maximum(ranks, least))

    table = pd.DataFrame(np.nan, measures.index, ["p_raw", "p_value"])
    raw = significance.p_values(badness(scores[wide]).to_numpy())
    table.loc[wide] = np.column_stack([np.maximum(raw, least), corrected(raw)])
    if len(schools := schools[measures["row_converged"][schools]]):
        alone, together = significance.family_p_values(scores[schools].to_numpy(), is_pooled=True)
        table.loc[schools] = np.column_stack([np.maximum(alone, least), corrected(together)])
    of_borders = pd.Series(np.nan, borders.index)
    if len(settled := borders[borders["row_converged"]]):
        of_borders[settled.index] = corrected(
            significance.family_p_values(gaps(settled, scores), is_two_sided=False, is_pooled=True)[1]
        )
    return Tests(table.where(measures["row_converged"], axis=0), of_borders, min(1.0, tests * least))
