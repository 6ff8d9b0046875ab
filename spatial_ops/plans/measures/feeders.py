"""The feeds between a plan and the levels just below and above."""

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.plans.feeders import are_small
from spatial_ops.plans.measure import BRIEFLY, COUNT, IN_FULL, Headline, always, measure
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies


def _without_levels(problem: Problem) -> str | None:
    return None if problem.adjacent_levels else "no level just below or above has a readable current plan"


@measure("feeder splits", COUNT, absent=_without_levels, shown=IN_FULL, is_side_effect=always)
def feeder_splits(plans: Tallies) -> Floats:
    """Lower schools that feed several upper ones, counted with the levels below and above"""
    return np.sum([((flows > 0).sum(axis=-1) > 1).sum(axis=-1) for flows in plans.feeds], axis=0)


@measure("small feeds", COUNT, absent=_without_levels, shown=BRIEFLY, headline=Headline(1, 0))
def small_feeds(plans: Tallies) -> Floats:
    """Feeds under `small_feed_share`: by default, 15% of the lower school's students"""
    return np.sum([are_small(plans.problem, flows).sum(axis=(-2, -1)) for flows in plans.feeds], axis=0)
