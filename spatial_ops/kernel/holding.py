"""The space around a given plan, which may break rules."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.findings import count
from spatial_ops.kernel.build import Layout, blocks, merge_enclosed
from spatial_ops.kernel.space import Space
from spatial_ops.plans import measures
from spatial_ops.plans.loads import outside
from spatial_ops.plans.locks import FREE
from spatial_ops.plans.pieces import detached, holds_school, roots
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet


class Holding(NamedTuple):
    space: Space
    fixed: list[str]  # What no flip may change, in words.
    waived: list[str]  # The rules that the plan breaks, in words.


def space_holding(
    problem: Problem, rules: RuleSet, zone: Ints, objective: str, enclosed_as_one: bool = True
) -> Holding:
    """The plans that meet the rules that this one meets."""
    held = detached(problem, zone)
    main = roots(problem, zone)
    locked = held | ((rules.locked == zone) & (zone >= 0))
    locked[main[main >= 0]] = True
    together = [group for group in rules.together if len(set(zone[group])) == 1]
    labels = blocks(problem, together, held)
    for group in together:
        locked[group] |= len(set(labels[group])) > 1
    node_of = np.full(len(zone), -1)
    node_of[zone >= 0] = np.unique(labels[zone >= 0], return_inverse=True)[1]
    utilisation = measures.zone_totals(problem, zone[None]).utilisation[0]
    under = utilisation < rules.low - measures.TOLERANCE
    over = utilisation > rules.high + measures.TOLERANCE
    metres = measures.distances(problem, zone)
    later = measures.forecast_utilisation(problem, zone)
    later_out = outside(later, rules.later_low, rules.later_high) > measures.TOLERANCE
    is_own = zone[:, None] == np.arange(len(problem.schools))
    relaxed = replace(
        rules,
        later_low=np.where(later_out, np.fmin(rules.later_low, later), rules.later_low),
        later_high=np.where(later_out, np.fmax(rules.later_high, later), rules.later_high),
        limits={rule: pairs & ~is_own for rule, pairs in rules.limits.items()},
        low=np.where(under, utilisation, rules.low),
        high=np.where(over, utilisation, rules.high),
        max_moved=max(rules.max_moved, measures.moved_share(problem, zone)),
        barred=frozenset(pair for pair in rules.barred if zone[pair[0]] != pair[1]),
        reach=np.maximum(rules.reach, metres * (1 + 1e-12) * (metres > rules.reach)),
    )
    unlocked = (rules.locked != FREE) & (rules.locked != zone)
    unlocked[problem.anchors] = False
    fixed = {
        "detached units": held.sum(),
        "units without a school": (zone < 0).sum(),
        "zones that lack their school": ((main >= 0) & ~holds_school(problem, zone)).sum(),
    }
    outside_band = int((under | over).sum())
    waived = {
        f"the band, widened to this plan's utilisation for {count(outside_band, 'school')}": outside_band > 0,
        f"the cap, raised to {relaxed.max_moved:.1%}": relaxed.max_moved > rules.max_moved + measures.TOLERANCE,
        "the locks that it breaks": unlocked.any(),
        "the bars that it breaks": relaxed.barred != rules.barred,
        "the distances that it exceeds": (metres > rules.reach).any(),
        "the band in the forecasts, widened likewise": later_out.any(),
        **{f"{rule}, for the units that break it": (pairs & is_own).any() for rule, pairs in rules.limits.items()},
        "the groups that it splits": len(together) < len(rules.together),
    }
    layout = Layout(node_of, locked, held, main)
    if enclosed_as_one:
        layout = merge_enclosed(problem, layout)
    return Holding(
        Space.around(problem, relaxed, objective, zone, layout),
        [f"{noun}: {number}" for noun, number in fixed.items() if number],
        [rule for rule, is_waived in waived.items() if is_waived],
    )
