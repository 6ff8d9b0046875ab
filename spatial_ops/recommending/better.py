"""Searches for a better plan: the least-change search, with each headline priced until none is worse."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from spatial_ops.goals import goal_of
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.anchors import anchored_like
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule import BAND_RULES, GROUP_SHARE, Constraints
from spatial_ops.recommending.headline import are_clearly_better, are_worse, clear_step, gains_of, is_better
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.prices import Prices, toward, typical_unit, usual_prices
from spatial_ops.recommending.search import search
from spatial_ops.search.job import Job
from spatial_ops.search.optimizing import optimize

BETTER = "better"
_ROUNDS = 12
_ENOUGH_ROUNDS = 3  # Once a better plan has been found.
_IDLE_ROUNDS = 3  # With nothing worse, the prices all rise alike, and a further round asks the same again.
_ROUND_EFFORT = 0.05
_RISE = 2.5
_MOST_IMPROVEMENTS = 20  # "No worse" has a tolerance, so in theory plans could beat each other in a circle.


def improved(plan: Plan, job: Job, known: Collection[Plan] = ()) -> Plan:
    """Take each better plan in turn, of the `known` ones first.

    With no clock, the last search is the very one that an audit will run.
    """
    for _ in range(_MOST_IMPROVEMENTS):
        found = next((other for other in known if is_better(other, plan)), None)
        if found is None and (job.out_of_time or (found := better_plan(plan, job)) is None):
            break
        plan = replace(plan, zone=found.zone)
    return plan


def better_plan(plan: Plan, job: Job) -> Plan | None:
    """The one found that is clearly better on the most headlines."""
    problem = plan.problem
    if not problem.has_today:
        seconds = job.remainder().seconds
        drawn = optimize(problem, seed=job.seed, seconds=seconds, effort=job.effort / 4, workers=job.workers)
        drawn = Plan(problem, drawn.zone, BETTER, plan.rules)
        return drawn if is_better(drawn, plan) else None
    if not plan.measures["schools_changed"]:
        return None  # Any other plan changes a school.
    guard = NeckGuard(problem)
    # The plan's own moves are the cap, and this year no school may be fuller than its fullest.
    stated = anchored_like(plan.rules.constraints, plan.zone)
    high = stated.high.copy()
    high[0] = np.minimum(high[0], plan.measures["max_utilisation"])
    own = replace(stated, low=np.minimum(stated.low, high), high=high, max_moved=plan.measures["moved_share"])
    found = []
    if any(breach.rule in (*BAND_RULES, GROUP_SHARE, "max_moved") for breach in plan.broken):
        found = _search(plan, replace(own, max_moved=min(own.max_moved, stated.max_moved)), guard, job, _ROUNDS // 2)
    if not found:  # Where the plan is outside the band, another may be as far outside.
        found = _search(plan, own.taking_in(plan.zone), guard, job, _ROUNDS)
    return max(found, key=lambda other: _merit(other, plan), default=None)


def _search(plan: Plan, constraints: Constraints, guard: NeckGuard, job: Job, rounds: int) -> list[Plan]:
    problem = plan.problem
    space = PricedSpace.of(constraints)
    is_over_cap = plan.measures["moved_share"] > constraints.max_moved + TOLERANCE
    own = None if is_over_cap else space.labels_of(plan.zone)
    labels = space.priced.first_labels if own is None else own
    # What a clear gain on each headline is worth, in students moved.
    worth = dict.fromkeys(gains_of(plan, plan), max(typical_unit(problem), plan.measures["students_moved"] / 20))
    found: list[Plan] = []
    idle = 0
    for turn in range(rounds):
        if job.out_of_time:
            break
        left = job.remainder().seconds
        seconds = left and left / (rounds - turn)
        short = Job(derive(job.seed, turn), seconds=seconds, effort=job.effort * _ROUND_EFFORT, workers=job.workers)
        labels = search(space.at_prices(_prices(plan, worth)), guard, labels, short, base=problem.today).labels
        other = Plan(problem, space.zone_of(labels), BETTER, plan.rules)
        if is_better(other, plan):
            found.append(other)
        worse = are_worse(gains_of(other, plan)).iloc[0]
        idle += not worse.any()
        if (found and turn + 1 >= _ENOUGH_ROUNDS) or idle == _IDLE_ROUNDS:
            break
        for name in worse.index[worse] if worse.any() else worse.index:
            worth[name] *= _RISE
    return found


def _merit(other: Plan, plan: Plan) -> tuple[int, int, float]:
    clear = are_clearly_better(gains_of(other, plan)).sum(axis=None)
    return -len(other.broken), clear, -other.measures["students_moved"]


def _prices(plan: Plan, worth: dict[str, float]) -> Prices:
    problem = plan.problem
    schools = len(problem.schools)
    each = {name: value / clear_step(plan, name) for name, value in worth.items()}
    prices = usual_prices(problem)._replace(
        school=each["schools_changed"],
        small_feed=each.get("small_feeds", 0.0),
        small_flow=max(worth.values()),
        misfit=each["balance"] / schools,
        raggedness=each["compactness"] / schools,
        metre=each.get("mean_travel", 0.0) / problem.students.sum(),
        headroom=worth["max_utilisation"] / problem.capacity.mean(),
        roundness=0.0,
        distance=0.0,
        travel=0.0,
    )
    goal = goal_of(problem)
    return toward(goal, goal.worth, goal.value(plan.tallies), prices) if goal else prices
