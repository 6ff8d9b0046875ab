"""The best few moves of one unit that relieve a crowded school."""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.plans import measures
from spatial_ops.plans.breaches import breaches
from spatial_ops.plans.loads import outside
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet

_MOST_TRIED = 30
_OF_THE_BAND = ("utilisation", "forecast")


class Move(NamedTuple):
    unit: int
    school: int


def relieving_moves(
    problem: Problem, rules: RuleSet, zone: Ints, school: int, fixed: Flags, most: int = 3
) -> list[Move]:
    """Best first: by students brought within the band, in every year, and then by evenness. None breaks a new rule."""
    a, b, _, joins = problem.graph
    ends = np.concatenate([np.column_stack([a, zone[b]])[joins], np.column_stack([b, zone[a]])[joins]])
    units, targets = np.unique(
        ends[(zone[ends[:, 0]] == school) & (ends[:, 1] != school) & (ends[:, 1] >= 0)], axis=0
    ).T
    relief, evenness = _gains(problem, rules, zone, units, school, targets)
    helps = (relief > 0) | ((relief == 0) & (evenness > 0))
    broken = {(breach.rule, breach.place): breach.amount for breach in breaches(problem, rules, zone)}
    found = []
    for place in [place for place in np.lexsort((-evenness, -relief)) if helps[place] and not fixed[units[place]]][
        :_MOST_TRIED
    ]:
        trial = zone.copy()
        trial[units[place]] = targets[place]
        if all(
            (one.rule, one.place) in broken and (one.rule in _OF_THE_BAND or one.amount <= broken[one.rule, one.place])
            for one in breaches(problem, rules, trial)
        ):
            found.append(Move(int(units[place]), int(targets[place])))
        if len(found) == most:
            break
    return found


def _gains(
    problem: Problem, rules: RuleSet, zone: Ints, units: Ints, school: int, targets: Ints
) -> tuple[Floats, Floats]:
    years = [(problem.students, problem.seats, rules.low, rules.high)]
    for forecast, low, high in zip(problem.forecasts, rules.later_low, rules.later_high, strict=True):
        years.append((forecast.students, forecast.seats, low, high))
    relief = np.zeros(len(units))
    evenness = np.zeros(len(units))
    for students, seats, low, high in years:
        utilisation = seats.utilisation(measures.sum_by(zone[None], students, len(low))[0])
        for schools, sign in ((np.full(len(units), school), -1), (targets, 1)):
            before = utilisation[schools]
            after = before + sign * students[units] / seats.in_residents[schools]
            band = low[schools], high[schools]
            relief += (outside(before, *band) - outside(after, *band)) * seats.capacity[schools]
            evenness += (1 - before) ** 2 - (1 - after) ** 2
    return relief.round(6), evenness
