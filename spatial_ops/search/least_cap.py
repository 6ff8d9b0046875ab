"""How few students must move for every rule to be met."""

from dataclasses import replace

import numpy as np

from spatial_ops.kernel.space import Space
from spatial_ops.plans.breaches import least_share_for_band
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet, round_up
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Job

BUDGET_SHARE = 0.2
# How many moves a student outside the band costs, in each attempt. The first way that a search finds to meet the band
# tends to stay, so several short searches do better than one long one.
_MOVES_FOR_THE_BAND = (4, 20, 4)


def fewest_moves(problem: Problem, rules: RuleSet, objective: str, job: Job) -> Plan | None:
    """A plan that meets every rule but the cap with few moves, if one is found. Above the cap, the fewest found."""
    uncapped = replace(rules, max_moved=1.0, small_feeds="avoid")
    share = BUDGET_SHARE / len(_MOVES_FOR_THE_BAND)
    space = Space.of(problem, uncapped, objective)
    enough = round_up(least_share_for_band(problem, rules))
    excess = space.model.terms["excess"][0]
    # A little shape keeps the zones workable.
    space = space.reweighted(
        misfit=0, squared_misfit=0, travel=0, diversity=0, raggedness=excess / 200, uses_members=True
    )
    best = None
    for attempt, moves in enumerate(_MOVES_FOR_THE_BAND):
        priced = space.reweighted(moved=excess * space.model.schools["per_seat"].min() / moves)
        short = Job(job.seed + attempt, False, job.seconds and job.seconds * share, job.effort * share, job.workers)
        plan = Plan(problem, space.to_units(spatial_plus.search(priced, short).zone), rules=uncapped)
        if plan.breaches.empty and (best is None or _moved(plan) < _moved(best)):
            best = plan
            if _moved(best) <= max(enough, rules.max_moved):
                break
    return best


def _moved(plan: Plan) -> float:
    return plan.measures["moved_share"] or 0.0


def with_least_cap(plan: Plan, rules: RuleSet, leanest: Plan) -> Plan:
    least = round_up(leanest.measures["moved_share"])
    floor = least_share_for_band(plan.problem, rules)
    found = f"The least cap found to work is {least:.1%}"
    if floor > rules.max_moved:
        note = f"Meeting every rule takes more than the cap of {rules.max_moved:.1%}. {found}"
        note += f"; counting seats shows that none under {np.floor(floor * 1e4) / 1e4:.2%} can"
    else:
        note = f"The search found no plan that meets every rule within the cap of {rules.max_moved:.1%}. {found}"
    return replace(plan, notes=(*plan.notes, note + "."), least_cap=least)
