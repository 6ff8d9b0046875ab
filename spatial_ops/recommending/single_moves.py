"""The best few moves of one unit that relieve a crowded school."""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.plans import measures
from spatial_ops.plans.breaches import BAND_RULES, breaches
from spatial_ops.plans.loads import outside
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet

_MOST_TRIED = 30


class UnitMove(NamedTuple):
    unit: int
    school: int


def relieving_moves(
    problem: Problem, rules: RuleSet, zone: Ints, school: int, fixed: Flags, most: int = 3
) -> list[UnitMove]:
    """Best first: by students brought within the band, in every year, and then by evenness. None breaks a new rule."""
    a, b, _, joins = problem.graph
    ends = np.concatenate([np.column_stack([a, zone[b]])[joins], np.column_stack([b, zone[a]])[joins]])
    leads_out = (zone[ends[:, 0]] == school) & (ends[:, 1] != school) & (ends[:, 1] >= 0)
    units, targets = np.unique(ends[leads_out], axis=0).T
    relief, evenness = _gains(problem, rules, zone, units, school, targets)
    helps = (relief > 0) | ((relief == 0) & (evenness > 0))
    broken = {(breach.rule, breach.place): breach.amount for breach in breaches(problem, rules, zone)}
    ranked = [place for place in np.lexsort((-evenness, -relief)) if helps[place] and not fixed[units[place]]]
    found = []
    for place in ranked[:_MOST_TRIED]:
        trial = zone.copy()
        trial[units[place]] = targets[place]
        if all(
            (one.rule, one.place) in broken and (one.rule in BAND_RULES or one.amount <= broken[one.rule, one.place])
            for one in breaches(problem, rules, trial)
        ):
            found.append(UnitMove(int(units[place]), int(targets[place])))
        if len(found) == most:
            break
    return found


def _gains(
    problem: Problem, rules: RuleSet, zone: Ints, units: Ints, school: int, targets: Ints
) -> tuple[Floats, Floats]:
    relief = np.zeros(len(units))
    evenness = np.zeros(len(units))
    for (_, students, seats), low, high in rules.by_year(problem):
        utilisation = seats.utilisation(measures.sum_by(zone[None], students, len(low))[0])
        for schools, sign in ((np.full(len(units), school), -1), (targets, 1)):
            before = utilisation[schools]
            after = before + sign * students[units] / seats.in_residents[schools]
            band = low[schools], high[schools]
            relief += (outside(before, *band) - outside(after, *band)) * seats.capacity[schools]
            evenness += (1 - before) ** 2 - (1 - after) ** 2
    return relief.round(6), evenness
