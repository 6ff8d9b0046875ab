"""How few students must move for every rule to be met."""

from dataclasses import replace

import numpy as np

from spatial_ops.plans.breaches import least_share_for_band
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet, round_up
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Job
from spatial_ops.search.space import Space

BUDGET_SHARE = 0.2


def fewest_moves(problem: Problem, rules: RuleSet, objective: str, job: Job) -> Plan | None:
    """The plan that moves the fewest students while meeting every rule but the cap, if one is found."""
    uncapped = replace(rules, max_moved=1.0)
    space = Space.of(problem, uncapped, objective)
    terms = space.model.terms[0]
    # A student outside the band costs many moves even at the largest school. A little shape keeps zones workable.
    per_move = terms["excess"] * space.model.schools["per_seat"].min() / 12
    space = space.reweighted(
        misfit=0,
        squared_misfit=0,
        travel=0,
        diversity=0,
        raggedness=terms["excess"] / 200,
        moved=per_move,
        uses_members=True,
    )
    seconds = job.seconds and job.seconds * BUDGET_SHARE
    found = spatial_plus.search(space, Job(job.seed, False, seconds, job.effort * BUDGET_SHARE, job.workers))
    plan = Plan(problem, space.to_units(found.zone), rules=uncapped)
    return plan if plan.breaches.empty else None


def with_least_cap(plan: Plan, rules: RuleSet, leanest: Plan) -> Plan:
    least = round_up(leanest.measures["moved_share"])
    note = f"Meeting every rule takes more than the cap of {rules.max_moved:.1%}. "
    note += f"The least cap found to work is {least:.1%}"
    if (floor := least_share_for_band(plan.problem, rules)) > rules.max_moved:
        note += f"; counting seats shows that none under {np.floor(floor * 1e4) / 1e4:.2%} can"
    return replace(plan, notes=(*plan.notes, note + "."), least_cap=least)
