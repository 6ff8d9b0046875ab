"""What a plan changes."""

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.measure import BRIEFLY, COUNT, IN_FULL, SCHOOLS, SHARE, STUDENTS, Headline, measure
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import SMALL_FLOW, Tallies


def _without_today(problem: Problem) -> str | None:
    return None if problem.has_today else "there is no current plan"


def _with_attendance(problem: Problem) -> bool:
    return problem.follows_attendance


@measure("students moved", STUDENTS, absent=_without_today, shown=BRIEFLY, beside="moved_share")
def students_moved(plans: Tallies) -> Floats:
    """Students whose school is not today's, with the transfers in who must leave their school"""
    return plans.students_moved


@measure("share moved", SHARE, absent=_without_today)
def moved_share(plans: Tallies) -> Floats:
    """The same, as a share of all who attend"""
    return plans.moved_share


@measure("residents moved", STUDENTS, absent=_without_today, shown=BRIEFLY, is_telling=_with_attendance)
def residents_moved(plans: Tallies) -> Floats:
    """Children who live in the units that change school, whether they attend or not"""
    return plans.is_moved @ plans.problem.residents


@measure("schools changed", SCHOOLS, absent=_without_today, shown=BRIEFLY, headline=Headline(1, 0))
def schools_changed(plans: Tallies) -> Floats:
    """Schools that gain or lose a unit"""
    return plans.changed.sum(axis=-1)


@measure("small flows", COUNT, absent=_without_today, shown=IN_FULL)
def small_flows(plans: Tallies) -> Floats:
    """Moves from one school to another of under 10 students"""
    problem = plans.problem
    zones = np.atleast_2d(plans.zone)
    plan, unit = np.nonzero((plans.moved > 0) & (zones >= 0))
    senders = problem.senders.max() + 1
    pairs = len(problem.schools) * senders
    flows, flow_of = np.unique(plan * pairs + zones[plan, unit] * senders + problem.senders[unit], return_inverse=True)
    students = np.bincount(flow_of, problem.students[unit]).astype(float)
    for sender, arriving in plans.transfers_arriving.items():
        is_from_it = np.isin(flows % senders, problem.senders[problem.units["school"] == sender])
        students += arriving.ravel()[flows // senders] * is_from_it
    is_small = students < SMALL_FLOW - TOLERANCE
    return np.bincount(flows[is_small] // pairs, minlength=len(zones)).reshape(plans.zone.shape[:-1])
