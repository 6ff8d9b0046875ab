"""The page's locks, as rules for a search. A unit may be locked where another rule forbids it."""

import numpy as np

from pipelines.editor.draft import EditedPlan
from pipelines.editor.limits import least_cap
from spatial_ops.arrays import Flags, Ints, at_own_school
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import NO_SCHOOL, Problem
from spatial_ops.plans.rule import FREE
from spatial_ops.plans.rules.contiguity import Contiguity


def with_locks(plan: Plan, locked: Flags) -> Problem:
    problem = plan.problem
    locks = {school: list(units) for school, units in problem.settings.rules.locked.items()}
    for unit in np.flatnonzero(locked):
        locks.setdefault(problem.school_ids[plan.zone[unit]], []).append(problem.unit_ids[unit])
    return problem.with_rules(locked=locks)


def clashing(plan: Plan, locked: Flags) -> Flags:
    """The locked units that no lawful plan has where they are."""
    constraints = plan.rules.constraints
    belongs_elsewhere = (constraints.locked != FREE) & (constraints.locked != plan.zone)
    found = locked & (belongs_elsewhere | at_own_school(constraints.forbidden, plan.zone))
    for group in constraints.together:
        held = group[locked[group] & ~found[group]]
        schools = np.unique(plan.zone[held])
        found[held] = len(schools) > 1 or constraints.forbidden[np.ix_(group, schools)].any()
    return found


def breaches_at(plan: Plan, units: Flags) -> list[Note]:
    """Those that the units' own schools cause, and not the shape of a zone."""
    return [one.note for one in plan.broken if one.rule != Contiguity.name and units[list(one.units)].any()]


def lawful_locks(plan: Plan, locked: Flags) -> Flags:
    """Those that the rules allow: none that clash and, if the rest move more than the cap, only units that stay."""
    kept = locked & ~clashing(plan, locked)
    if least_cap(with_locks(plan, kept)) > plan.rules.constraints.max_moved + TOLERANCE:
        return kept & ~plan.tallies.is_moved
    return kept


def locked_schools(draft: EditedPlan, problem: Problem) -> Ints:
    """By unit: the school that the draft locks it to, among another choice of schools; or none."""
    same = problem.school_ids.get_indexer(draft.problem.school_ids)
    return np.where(draft.locked, same[draft.zone], NO_SCHOOL)
