"""The unit that each zone grows from. There is a choice only where schools stand in one unit; see `footholds`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.findings import refusal, some
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule import FREE, Breach, Constraints

_MOST_TRIED = 12


def sharing(problem: Problem) -> list[Ints]:
    """The schools of each unit where several stand."""
    sites, counts = np.unique(problem.sites, return_counts=True)
    return [np.flatnonzero(problem.sites == site) for site in sites[counts > 1]]


def anchored_like(constraints: Constraints, zone: Ints) -> Constraints:
    """With the anchors that this plan has, as far as the rules allow."""
    problem = constraints.problem
    constraints = replace(constraints, anchors=problem.sites)
    for schools in sharing(problem):
        if (way := next(_ways(constraints, schools, zone), None)) is None:
            site = problem.unit_ids[problem.sites[schools[0]]]
            cause = f'they share unit "{site}", and the rules leave too few units there free for their zones'
            raise refusal("schools", some(problem.school_ids[schools]), cause, "Split the unit, or drop a rule.")
        constraints = way
    return constraints


def other_anchors(constraints: Constraints, breaches: list[Breach]) -> Iterator[Constraints]:
    """For a search that ended with these breaches: a few other choices, first for the schools that have one."""
    problem = constraints.problem
    troubled = {breach.school for breach in breaches}
    groups = sorted(sharing(problem), key=troubled.isdisjoint) if breaches else []
    ways = (way for schools in groups for way in _ways(constraints, schools, problem.today))
    return islice((way for way in ways if (way.anchors != constraints.anchors).any()), _MOST_TRIED)


def _ways(constraints: Constraints, schools: Ints, zone: Ints) -> Iterator[Constraints]:
    """One of these schools takes their unit, and each other a unit beside it. Those most like `zone` come first."""
    problem = constraints.problem
    site = problem.sites[schools[0]]
    anchors = constraints.anchors.copy()
    anchors[schools] = -1
    taken = replace(constraints, anchors=anchors).pinned
    group_of = np.arange(len(zone))
    for group in constraints.together:
        group_of[group] = group[0]

    def open_to(school: int, units: list[int]) -> list[int]:
        free = [unit for unit in units if taken[unit] in (FREE, school)]
        return sorted(free, key=lambda unit: (constraints.forbidden[unit, school], zone[unit] != school))

    for holder in sorted(schools, key=lambda school: (constraints.forbidden[site, school], zone[site] != school)):
        choices = [open_to(school, [site] if school == holder else problem.around_site(school)) for school in schools]
        for units in product(*choices):
            if len(set(group_of[list(units)])) == len(units):
                anchors[schools] = units
                yield replace(constraints, anchors=anchors.copy())
