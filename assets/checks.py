"""Asset checks. Each gives the faults that it finds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assets.compute.recipes import Inputs
from assets.storage.tables import Frames
from spatial_ops.kernel.starting_plan import first_plan
from spatial_ops.plans.anchors import anchored_like
from spatial_ops.plans.names import LEAST_CHANGE, Kind
from spatial_ops.plans.pieces import detached, holds_school
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.recommending.priced_model import forced_plan


def every_unit_once(inputs: Inputs, made: Frames) -> list[str]:
    """Each plan lists each unit exactly once."""
    units = sorted(inputs.problem.unit_ids)
    plans = made["plans"].groupby("plan")["unit"]
    return [f"{name} does not list each unit once" for name, listed in plans if sorted(listed) != units]


def students_conserved(inputs: Inputs, made: Frames) -> list[str]:
    """In each plan, the schools' students and the unassigned add up to the district's."""
    counted = made["zone_metrics"].groupby("plan")["students"].sum()
    counted += made["plan_metrics"].set_index("plan")["students_unassigned"]
    plans = inputs.loader.plans(inputs.frames["plans"])
    expected = {plan.name: plan.problem.everyone for plan in plans}
    return [
        f"{name} holds {counted.get(name, 0):,.1f} students of {students:,.1f}"
        for name, students in expected.items()
        if not np.isclose(counted.get(name, 0), students)
    ]


def drawn_plans_valid(inputs: Inputs, made: Frames) -> list[str]:
    """Each drawn plan is valid, but for pieces that the rules allow, or that no way was found to join up."""
    rows = next(iter(made.values()))
    plans = _samples(inputs.problem, rows) if "sample" in rows else inputs.loader.plans(rows)
    return [f"{plan.name} is not valid" for plan in plans if not _is_sound(plan)]


def _samples(problem: Problem, rows: pd.DataFrame) -> Iterator[Plan]:
    """Less each that repeats an earlier one."""
    samples = rows.groupby(["ensemble", "chain", "sample"])
    zones = np.full((samples.ngroups, len(problem.units)), -1)
    zones[samples.ngroup(), problem.unit_ids.get_indexer(rows["unit"])] = problem.school_ids.get_indexer(rows["school"])
    distinct = {zone.tobytes(): (name, zone) for name, zone in zip(samples.size().index, zones, strict=True)}
    for name, zone in distinct.values():
        yield Plan(problem, zone, "{} chain {} sample {}".format(*name), kind=Kind.METHOD)


def _is_sound(plan: Plan) -> bool:
    problem = plan.problem
    if (plan.zone < 0).any() or not holds_school(problem, plan.zone).all():
        return False
    if not (loose := detached(problem, plan.zone)).any():
        return True
    objective = "paper" if plan.kind == Kind.METHOD else "planner"
    constraints = anchored_like(rule_set(problem, objective).constraints, plan.zone)
    if not (loose := loose & ~(constraints.may_stay & (plan.zone == problem.today))).any():
        return True
    start = forced_plan(constraints) if plan.kind in LEAST_CHANGE else first_plan(constraints, objective).zone
    return not (loose & ~detached(problem, start)).any()
