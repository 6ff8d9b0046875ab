"""Which school would be the first to leave its band, if every count rose or fell together."""

import math
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.tallies import Tallies


class Limit(NamedTuple):
    school: str
    year: str
    students: int  # It can gain, or lose, so many and still be in the band.


class FirstToLeave(NamedTuple):
    """Among the schools that are in the band in every year. None where no such school could leave it."""

    under: Limit | None
    over: Limit | None


def limits(plan: Tallies) -> FirstToLeave:
    under, over = plan.margins
    is_inside = (under <= TOLERANCE).all(axis=0) & (over >= -TOLERANCE).all(axis=0)
    falls = np.where(is_inside & (under > -1), -under, np.inf)
    return FirstToLeave(_nearest(plan, falls), _nearest(plan, np.where(is_inside, over, np.inf)))


def _nearest(plan: Tallies, changes: Floats) -> Limit | None:
    year, school = cell = np.unravel_index(changes.argmin(), changes.shape)
    if np.isinf(changes[cell]):
        return None
    enrolment = plan.problem.enrolment
    attending = (enrolment.utilisation(plan.zone) * enrolment.capacity)[cell]
    students = math.floor(changes[cell] * attending + 1e-6)
    return Limit(plan.problem.school_ids[school], enrolment.years[year], students)
