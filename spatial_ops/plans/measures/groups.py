"""How the demographic groups are spread over the zones."""

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.plans.measure import INDEX, always, measure
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies


def _without_groups(problem: Problem) -> str | None:
    return None if problem.groups else "no demographic groups are given for these counts"


@measure("segregation of {group} students", INDEX, absent=_without_groups, is_side_effect=always, by_group=True)
def dissimilarity(plans: Tallies) -> dict[str, Floats]:
    """The index against all other students, from 0 (even) to 1"""
    return {name: np.abs(plans.by_school(gaps)).sum(axis=-1) / 2 for name, gaps in plans.problem.share_gaps.items()}
