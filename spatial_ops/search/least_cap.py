"""How few students must move for every rule to be met."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spatial_ops.kernel.space import Space
from spatial_ops.notes import Note
from spatial_ops.plans.counting import least_share_for_band, round_up
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule_set import RuleSet
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Job

BUDGET_SHARE = 0.2
# How many moves a student outside the band costs, in each attempt. The first way that a search finds to meet the band
# tends to stay, so several short searches do better than one long one.
_MOVES_FOR_THE_BAND = (4, 20, 4)
_CAP_IS_TOO_LOW, _NONE_WITHIN_CAP = "seats_need_a_higher_cap", "none_found_within_cap"


def fewest_moves(rules: RuleSet, job: Job) -> Plan | None:
    """A plan that meets every rule but the cap with few moves, if one is found. Above the cap, the fewest found."""
    uncapped = rules.uncapped()
    share = BUDGET_SHARE / len(_MOVES_FOR_THE_BAND)
    space = Space.of(uncapped)
    enough = max(round_up(least_share_for_band(rules.constraints)), rules.constraints.max_moved)
    excess = space.model.terms["excess"][0]
    # A little shape keeps the zones workable.
    space = space.reweighted(
        misfit=0, squared_misfit=0, travel=0, diversity=0, raggedness=excess / 200, uses_members=True
    )
    best = None
    for attempt, moves in enumerate(_MOVES_FOR_THE_BAND):
        priced = space.reweighted(moved=excess * space.model.schools["per_seat"].min() / moves)
        short = Job(job.seed + attempt, False, job.seconds, job.effort, job.workers).share(share)
        plan = Plan(
            rules.constraints.problem, space.to_units(spatial_plus.search(priced, short).zone), drawn_under=uncapped
        )
        if meets_searched_rules(plan) and (best is None or plan.tallies.moved_share < best.tallies.moved_share):
            best = plan
            if best.tallies.moved_share <= enough:
                break
    return best


def meets_searched_rules(plan: Plan) -> bool:
    """Only `recommend` looks at feeders."""
    return all(breach.rule == "small_feeds" for breach in plan.broken)


def with_least_cap(plan: Plan, leanest: Plan) -> Plan:
    cap = plan.rules.constraints.max_moved
    least = round_up(leanest.measures["moved_share"])
    floor = least_share_for_band(plan.rules.constraints)
    if floor > cap:
        note = Note(_CAP_IS_TOO_LOW, cap=cap, least=least, floor=np.floor(floor * 1e4) / 1e4)
    else:
        note = Note(_NONE_WITHIN_CAP, cap=cap, least=least)
    return replace(plan, noted=(*plan.noted, note), least_cap=least)


def knowing_of(plan: Plan, others: Iterable[Plan]) -> Plan:
    """Its least cap is only the least that its own search found. Another plan that meets the rules disproves it."""
    lawful = [other for other in others if not other.broken]
    if plan.least_cap is None or not lawful:
        return plan
    leanest = min(lawful, key=lambda other: other.measures["moved_share"])
    kept = [note for note in plan.noted if note.code not in (_CAP_IS_TOO_LOW, _NONE_WITHIN_CAP)]
    note = Note("another_meets_the_rules", other=leanest.heading, moved=leanest.measures["moved_share"])
    return replace(plan, noted=(*kept, note), least_cap=None)
