"""The best few moves of one unit that relieve a crowded school."""

from dataclasses import replace

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.plans.enrolment import outside
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule import BAND_RULES

_MOST_TRIED = 30


def relieving_moves(plan: Plan, school: int, fixed: Flags, most: int = 3) -> list[tuple[int, Plan]]:
    """Each unit, and the plan with it moved. None breaks a new rule.

    The best are first: by students brought within the band, in every year, and then by evenness.
    """
    zone = plan.zone
    a, b, _, joins = plan.problem.graph
    ends = np.concatenate([np.column_stack([a, zone[b]])[joins], np.column_stack([b, zone[a]])[joins]])
    leads_out = (zone[ends[:, 0]] == school) & (ends[:, 1] != school) & (ends[:, 1] >= 0)
    units, targets = np.unique(ends[leads_out], axis=0).T
    relief, evenness = _gains(plan, units, school, targets)
    helps = (relief > 0) | ((relief == 0) & (evenness > 0))
    allowed = {(one.rule, one.place): np.inf if one.rule in BAND_RULES else one.amount for one in plan.broken}
    ranked = [place for place in np.lexsort((-evenness, -relief)) if helps[place] and not fixed[units[place]]]
    found = []
    for place in ranked[:_MOST_TRIED]:
        trial = replace(plan, zone=zone.copy(), drawn_under=plan.rules)
        trial.zone[units[place]] = targets[place]
        if all(one.amount <= allowed.get((one.rule, one.place), -1) for one in trial.broken):
            found.append((int(units[place]), trial))
        if len(found) == most:
            break
    return found


def _gains(plan: Plan, units: Ints, school: int, targets: Ints) -> tuple[Floats, Floats]:
    enrolment = plan.problem.enrolment
    constraints = plan.rules.constraints
    schools = np.stack([np.full(len(units), school), targets])
    seats = enrolment.capacity[:, schools]  # By year, end of the move, and move.
    before = enrolment.utilisation(plan.zone)[:, schools]
    after = before + enrolment.attending[:, None, units] * [[-1], [1]] / seats
    band = constraints.low[:, schools], constraints.high[:, schools]
    relief = (outside(before, *band) - outside(after, *band)) * seats
    return relief.sum(axis=(0, 1)).round(6), ((1 - before) ** 2 - (1 - after) ** 2).sum(axis=(0, 1))
