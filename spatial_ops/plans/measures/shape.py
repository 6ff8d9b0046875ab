"""The zones' shapes."""

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.plans.measure import BRIEFLY, COUNT, FLAG, HIGHER, IN_FULL, POINTS, Headline, measure
from spatial_ops.plans.pieces import holds_school
from spatial_ops.plans.tallies import Tallies


@measure("compactness", POINTS, better=HIGHER, shown=BRIEFLY, headline=Headline(1.0, 0.1))
def compactness(plans: Tallies) -> Floats:
    """100 x mean Polsby-Popper"""
    return 100 * np.nanmean(plans.polsby_popper, axis=-1)


@measure("zones in pieces", COUNT, shown=IN_FULL, of_ensembles=False)
def zones_in_pieces(plan: Tallies) -> int:
    """Zones in more than one piece"""
    return (plan.pieces > 1).sum()


@measure("contiguous", FLAG, better=HIGHER, of_ensembles=False)
def contiguous(plan: Tallies) -> bool:
    """No zone is in pieces"""
    return not zones_in_pieces(plan)


@measure("valid", FLAG, better=HIGHER, of_ensembles=False)
def valid(plan: Tallies) -> bool:
    """Contiguous, with a school for each unit and each school in its zone"""
    in_place = holds_school(plan.problem, plan.zone)[plan.pieces > 0].all()
    return bool(contiguous(plan) and in_place and ((plan.zone >= 0) | plan.problem.water).all())
