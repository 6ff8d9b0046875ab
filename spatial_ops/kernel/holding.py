"""The space around a given plan, which may break rules."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatial_ops.kernel.build import Layout, blocks, merge_enclosed
from spatial_ops.kernel.space import Space
from spatial_ops.notes import Note
from spatial_ops.plans.pieces import detached, holds_school, roots
from spatial_ops.plans.plan import Plan


class Holding(NamedTuple):
    space: Space
    fixed: list[Note]  # What no step may change.
    waived: list[Note]  # The rules that the plan breaks.


def space_holding(plan: Plan, enclosed_as_one: bool = True) -> Holding:
    """The plans that meet those of its rules that this one meets."""
    problem = plan.problem
    constraints = plan.rules.constraints
    zone = plan.zone
    held = detached(problem, zone)
    main = roots(problem, zone)
    locked = held | ((constraints.locked == zone) & (zone >= 0))
    locked[main[main >= 0]] = True
    together = [group for group in constraints.together if len(set(zone[group])) == 1]
    labels = blocks(problem, together, held)
    for group in together:
        locked[group] |= len(set(labels[group])) > 1
    node_of = np.full(len(zone), -1)
    node_of[zone >= 0] = np.unique(labels[zone >= 0], return_inverse=True)[1]
    relaxed = replace(
        constraints.taking_in(zone),
        max_moved=max(constraints.max_moved, float(plan.tallies.moved_share)),
        forbidden=constraints.forbidden & (zone[:, None] != np.arange(len(problem.schools))),
    )
    fixed = {
        "held_detached": held.sum(),
        "held_without_school": (zone < 0).sum(),
        "held_without_zone": (main < 0).sum(),
        "held_outside": ((main >= 0) & ~holds_school(problem, zone)).sum(),
    }
    broken = [(rule, list(rule.breaches(plan.tallies))) for rule in plan.rules.rules if rule.is_waived]
    layout = Layout(node_of, locked, held, main)
    return Holding(
        Space.around(
            relaxed, plan.rules.objective, zone, merge_enclosed(problem, layout) if enclosed_as_one else layout
        ),
        [Note(code, number=number) for code, number in fixed.items() if number],
        [rule.waiver(breaches) for rule, breaches in broken if breaches],
    )
