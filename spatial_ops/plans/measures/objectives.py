"""What `optimize` minimises. The kernel keeps the same sums as it goes."""

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.plans.measure import INDEX, measure
from spatial_ops.plans.measures.groups import dissimilarity
from spatial_ops.plans.tallies import Tallies

MISFIT_SCALE = 10.0  # At equal weights a school 10% off costs as much as ten points of its compactness.


def _raggedness(plans: Tallies) -> Floats:
    return np.nansum(1 - plans.polsby_popper, axis=-1)


@measure("the paper's objective", INDEX)
def objective(plans: Tallies) -> Floats:
    """The paper's J"""
    weight = plans.problem.settings.objective.balance_weight
    return weight * np.nansum(plans.misfit, axis=-1) + (1 - weight) * _raggedness(plans)


@measure("the planner objective", INDEX)
def planner_objective(plans: Tallies) -> Floats:
    """The planner objective"""
    problem = plans.problem
    weights = problem.settings.objective
    plan_wide = weights.moved * plans.moved_share
    if problem.has_travel:
        plan_wide += weights.travel * (plans.trips @ problem.students) / problem.students.sum() / problem.travel_scale
    if weights.diversity and problem.share_gaps:
        plan_wide += weights.diversity * np.mean(list(dissimilarity(plans).values()), axis=0)
    misfit = MISFIT_SCALE * np.nansum(plans.misfit**2, axis=-1)
    schools = (plans.units > 0).sum(axis=-1)
    return weights.balance * misfit + weights.compactness * _raggedness(plans) + schools * plan_wide
