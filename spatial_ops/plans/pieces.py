"""The connected pieces of a plan's zones."""

import numpy as np

from spatial_ops.arrays import Flags, Ints
from spatial_ops.graph.components import components
from spatial_ops.plans.problem import Problem


def piece_labels(problem: Problem, zone: Ints) -> Ints:
    a, b, _, joins = problem.graph
    inside = joins & (zone[a] == zone[b])
    return components(len(zone), a[inside], b[inside])


def piece_counts(problem: Problem, zone: Ints, among: Flags | None = None) -> Ints:
    """Per school, the pieces of its zone; with `among`, only those that hold one of these units. Water is none."""
    counted = (zone >= 0) & ~problem.water
    if among is not None:
        counted &= among
    _, first = np.unique(piece_labels(problem, zone)[counted], return_index=True)
    return np.bincount(zone[counted][first], minlength=len(problem.schools))


def footholds(problem: Problem, zone: Ints) -> Ints:
    """By school: the unit where it stands, if its zone has it, or else -1.

    Where schools stand in one unit, one of them has it, and any unit beside it serves each of the others.
    """
    holder = zone[problem.sites]
    found = np.where(holder == np.arange(len(holder)), problem.sites, -1)
    for school in np.flatnonzero(
        (found < 0) & (holder >= 0) & (problem.sites[holder.clip(min=0)] == problem.sites)
    ).tolist():
        found[school] = next((unit for unit in problem.around_site(school) if zone[unit] == school), -1)
    return found


def holds_school(problem: Problem, zone: Ints) -> Flags:
    return footholds(problem, zone) >= 0


def roots(problem: Problem, zone: Ints) -> Ints:
    """A unit of each zone's main piece: the school's foothold, or else the fullest unit of its fullest piece."""
    found = footholds(problem, zone)
    if (found >= 0).all():
        return found
    labels = piece_labels(problem, zone)
    piece_students = np.bincount(labels, problem.residents)[labels]
    for school in np.flatnonzero(found < 0):
        units = np.flatnonzero(zone == school)
        order = np.lexsort((problem.residents[units], piece_students[units]))
        found[school] = units[order[-1]] if len(units) else -1
    return found


def detached(problem: Problem, zone: Ints) -> Flags:
    """The units that lie outside the main piece of their zone."""
    labels = piece_labels(problem, zone)
    main = roots(problem, zone)
    return (zone >= 0) & ~np.isin(labels, labels[main[main >= 0]])
