"""How full the schools are. One with no zone counts too, but not in `balance`, which is the paper's."""

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.plans.measure import (
    BRIEFLY,
    COUNT,
    HIGHER,
    POINTS,
    SCHOOLS,
    STUDENTS,
    UTILISATION,
    Headline,
    always,
    measure,
)
from spatial_ops.plans.tallies import Tallies


@measure("outside the band", SCHOOLS, shown=BRIEFLY)
def schools_outside(plans: Tallies) -> Floats:
    """Schools under or over the band"""
    return (plans.side != 0).sum(axis=-1)


@measure("under the band", SCHOOLS)
def schools_under(plans: Tallies) -> Floats:
    """Schools under the band"""
    return (plans.side < 0).sum(axis=-1)


@measure("within the band", SCHOOLS, better=HIGHER)
def schools_within(plans: Tallies) -> Floats:
    """Schools within the band"""
    return (plans.side == 0).sum(axis=-1)


@measure("over the band", SCHOOLS)
def schools_over(plans: Tallies) -> Floats:
    """Schools over the band"""
    return (plans.side > 0).sum(axis=-1)


@measure("the emptiest school", UTILISATION, heading="Emptiest school", better=HIGHER, shown=BRIEFLY)
def min_utilisation(plans: Tallies) -> Floats:
    """Of the emptiest school"""
    return plans.utilisation.min(axis=-1)


@measure(
    "the fullest school",
    UTILISATION,
    heading="Fullest school",
    shown=BRIEFLY,
    headline=Headline(0.02, 0.002),
    is_side_effect=always,
)
def max_utilisation(plans: Tallies) -> Floats:
    """Of the fullest school"""
    return plans.utilisation.max(axis=-1)


@measure("balance", POINTS, better=HIGHER, headline=Headline(1.0, 0.1))
def balance(plans: Tallies) -> Floats:
    """100 x abs(1 - mean misfit), over the schools that have a zone"""
    return 100 * np.abs(1 - np.nanmean(plans.misfit, axis=-1))


@measure("balance", POINTS, better=HIGHER, shown=BRIEFLY, of_ensembles=False)
def balance_all_schools(plan: Tallies) -> Floats:
    """`balance`, with the schools that have no zone too: compare plans by this"""
    return 100 * abs(1 - np.abs(1 - plan.utilisation).mean())


@measure("schools with no zone", COUNT, of_ensembles=False)
def schools_without_zone(plan: Tallies) -> Floats:
    """Schools that it gives no unit. Balance, compactness and the objectives leave them out"""
    return (plan.units == 0).sum()


@measure("students with no school", STUDENTS, of_ensembles=False)
def students_unassigned(plan: Tallies) -> Floats:
    """Students of units with no school"""
    return plan.problem.enrolment.attending[0, plan.zone < 0].sum()
