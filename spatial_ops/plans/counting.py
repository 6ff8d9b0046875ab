"""What counting alone proves about every plan that meets the rules."""

import math

import numpy as np

from spatial_ops.arrays import Flags, at_own_school, sum_by
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import NO_SCHOOL
from spatial_ops.plans.rule import FREE, Constraints
from spatial_ops.plans.tallies import Tallies


def obstacle(constraints: Constraints) -> Note | None:
    """Why there is no such plan, whatever the cap."""
    problem = constraints.problem
    enrolment = problem.enrolment
    overfull = enrolment.utilisation(constraints.locked) > constraints.high + TOLERANCE
    for year, name in enumerate(enrolment.years):
        students = enrolment.attending[year].sum() + enrolment.transfers.sum()
        fewest = np.maximum(constraints.low[year] * enrolment.capacity[year], enrolment.transfers).sum()
        most = constraints.high[year] @ enrolment.capacity[year]
        slack = TOLERANCE * enrolment.capacity[year].sum()
        if students - most > slack:
            found = Note("too_few_seats", students=students, seats=most)
        elif fewest - students > slack:
            spare = math.ceil(_spare_seats(constraints, year, fewest - students) - TOLERANCE)
            found = Note("too_many_seats", students=students, needed=fewest, spare=spare)
        elif overfull[year].any():
            found = _fixed_students(constraints, overfull[year])
        else:
            continue
        return Note("obstacle_in_year", year=name, obstacle=found) if year else Note("obstacle_now", obstacle=found)
    most_surplus = (constraints.most_surplus + TOLERANCE * problem.capacity).sum(axis=1)
    if (constraints.surpluses.sum(axis=1) > most_surplus).any():
        return Note("share_of_district_is_outside")
    forbidden = constraints.forbidden
    if (stranded := forbidden.all(axis=1) | at_own_school(forbidden, constraints.locked)).any():
        return Note("stranded_units", units=problem.unit_ids[stranded].tolist())
    return None


def _fixed_students(constraints: Constraints, overfull: Flags) -> Note:
    problem = constraints.problem
    is_tied = np.isin(constraints.locked, np.flatnonzero(overfull))
    is_tied[problem.sites] = False
    fixed = {
        "who_live_on_site": True,
        "who_are_tied": is_tied.any(),
        "who_transfer": problem.enrolment.transfers[overfull].any(),
    }
    who = [Note(code) for code, applies in fixed.items() if applies]
    return Note("overfilled", who=who, schools=problem.school_ids[overfull].tolist())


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
    return float((moves + problem.transfers.moved) / problem.everyone)


def round_up(share: float) -> float:
    """To the next tenth of a percent."""
    return float(np.ceil(share * 1000 - 1e-7) / 1000)
