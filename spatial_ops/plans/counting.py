"""What counting alone proves about every plan that meets the rules."""

import math

import numpy as np

from spatial_ops.arrays import Flags, at_own_school, sum_by
from spatial_ops.findings import count, listed, some
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import NO_SCHOOL
from spatial_ops.plans.rule import FREE, Constraints
from spatial_ops.plans.tallies import Tallies


def obstacle(constraints: Constraints) -> str | None:
    """Why there is no such plan, whatever the cap."""
    problem = constraints.problem
    enrolment = problem.enrolment
    overfull = enrolment.utilisation(constraints.locked) > constraints.high + TOLERANCE
    for year, name in enumerate(enrolment.years):
        when = f" in {name}" if year else ""
        students = enrolment.attending[year].sum() + enrolment.transfers.sum()
        fewest = np.maximum(constraints.low[year] * enrolment.capacity[year], enrolment.transfers).sum()
        most = constraints.high[year] @ enrolment.capacity[year]
        if students - most > TOLERANCE * enrolment.capacity[year].sum():
            return f"There are more students ({students:,.0f}) than seats in the band ({most:,.0f}){when}."
        if fewest - students > TOLERANCE * enrolment.capacity[year].sum():
            lack = f"fewer students ({students:,.0f}) than the band needs ({fewest:,.0f})"
            spare = count(math.ceil(_spare_seats(constraints, year, fewest - students) - TOLERANCE), "seat")
            way_out = "`rezone closures` finds the schools to close"
            return f"There are too many seats{when}: there are {lack}. That is {spare} too many; {way_out}."
        if overfull[year].any():
            return f"{_fixed_students(constraints, overfull[year])}{when}."
    forbidden = constraints.forbidden
    if (stranded := forbidden.all(axis=1) | at_own_school(forbidden, constraints.locked)).any():
        return f"The rules leave no school that these units may attend: {some(problem.unit_ids[stranded])}."
    return None


def _fixed_students(constraints: Constraints, overfull: Flags) -> str:
    problem = constraints.problem
    is_tied = np.isin(constraints.locked, np.flatnonzero(overfull))
    is_tied[problem.sites] = False
    fixed = {
        "who live in the school's own unit": True,
        "whom a rule ties to it": is_tied.any(),
        "who come from outside its zone": problem.enrolment.transfers[overfull].any(),
    }
    who = listed(words for words, applies in fixed.items() if applies)
    return f"The students {who} are enough to overfill {some(problem.schools['name'][overfull])}"


def _spare_seats(constraints: Constraints, year: int, students_short: float) -> float:
    """Where the schools' bands differ, at their mean lower end."""
    return students_short / np.average(constraints.low[year], weights=constraints.problem.enrolment.capacity[year])


def forced_share(constraints: Constraints) -> float:
    """The share of students that locks, units kept together and closures move."""
    problem = constraints.problem
    locked = constraints.locked
    total = Tallies(problem, np.where(locked == FREE, np.maximum(problem.today, -1), locked)).students_moved
    for group in constraints.together:
        if locked[group[0]] == FREE:
            by_school = sum_by(problem.today[group], problem.students[group], len(problem.schools))
            total += by_school.sum() - by_school.max()
    return float(total / problem.everyone)


def least_share_for_band(constraints: Constraints) -> float:
    """In each year, every surplus student must leave, and every needed seat be filled."""
    problem = constraints.problem
    enrolment = problem.enrolment
    today = sum_by(problem.today, enrolment.attending, len(problem.schools))
    surplus = np.maximum(today - enrolment.needed_for(constraints.high), 0).sum(axis=1)
    needed = np.maximum(enrolment.needed_for(constraints.low) - today, 0).sum(axis=1)
    needed -= enrolment.attending[:, problem.today == NO_SCHOOL].sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        most_a_move = np.nanmax(enrolment.attending / problem.students, axis=1)  # Seats freed by a student who moves.
        moves = np.nanmax(np.maximum(surplus, needed) / most_a_move)
    return float((moves + problem.transfers_displaced) / problem.everyone)


def round_up(share: float) -> float:
    """To the next tenth of a percent."""
    return float(np.ceil(share * 1000 - 1e-7) / 1000)
