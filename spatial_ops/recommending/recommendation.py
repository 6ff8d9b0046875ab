"""The least disruptive plan that meets the rules, with a proven floor, its reasons and a few options."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from spatial_ops.accounts.account import Account
from spatial_ops.arrays import Ints
from spatial_ops.goals import MOVES, Goal, check_goal, goal_notes, goal_of, stated_goal, with_goal
from spatial_ops.notes import Note
from spatial_ops.plans.anchors import anchored_like
from spatial_ops.plans.counting import obstacle, round_up
from spatial_ops.plans.names import AT_CAP, Kind
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.plans.tallies import Tallies
from spatial_ops.recommending import stages
from spatial_ops.recommending.better import improved
from spatial_ops.recommending.bound import fewest_possible
from spatial_ops.recommending.budget import Budget
from spatial_ops.recommending.frontier import (
    COLUMNS,
    GOAL_SHARE,
    POINT_SHARE,
    Point,
    caps_beside,
    frontier_table,
    points,
    rank,
)
from spatial_ops.recommending.options import OPTION_SHARE, OPTIONS, Options
from spatial_ops.recommending.priced_model import PricedSpace, forced_plan
from spatial_ops.recommending.pursuit import begun, pursued
from spatial_ops.recommending.search import warm_up
from spatial_ops.recommending.stages import Draft
from spatial_ops.recommending.tradeoff import fits
from spatial_ops.search.job import Job, Progress, check_above_zero, cores
from spatial_ops.search.optimizing import optimize

# Of the clock. In steps the bound is free, and the search for a better plan is as long as the audit's.
_BOUND_SHARE = 0.15
_IMPROVING_SHARE = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation(Plan):
    fewest_possible: float | None = None  # None where there is no current plan, or no plan can meet the rules.
    options: dict[str, "Recommendation"] = field(default_factory=dict)
    frontier: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=COLUMNS))  # Under a goal.

    @cached_property
    def reasons(self) -> pd.DataFrame:
        """A row a flow: its units and students, and the school whose problem it serves."""
        return Account(self).table_of_reasons()

    @cached_property
    def harms(self) -> pd.DataFrame:
        """What it makes worse than today: kind, school, amount and detail."""
        return Account(self).table_of_harms()


def recommend(
    problem: Problem,
    *,
    max_moved: float | None = None,
    goal: str | None = None,
    after: Plan | None = None,
    options: bool = True,
    seed: int = 0,
    seconds: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Recommendation:
    """The plan that meets the rules with the least change or, if none is found, the closest; see its `breaches`.

    `goal` stands in for that setting. Its `options` are then the plans of its `frontier`.

    `after` is a new plan of the level below or above, to count feeds against in place of today's. With `seconds` the
    clock bounds the whole call. Without, work is counted in steps, scaled by `effort`, and a seed gives the same
    result whatever the number of workers.
    """
    check_above_zero("recommend", seconds=seconds, effort=effort, workers=workers)
    if after is not None:
        problem = problem.beside(after.problem.level, after.assignment)
    if goal is not None:
        problem = with_goal(problem, goal)
        check_goal(problem, ("goal", ""))
    check_goal(problem)
    rules = rule_set(problem, max_moved=max_moved)
    job = Job(seed, False, seconds, effort, workers or cores(), progress)
    if not problem.has_today:
        return _drawn_afresh(problem, rules, job)
    space = PricedSpace.of(rules.constraints)
    if seconds is not None:
        warm_up(space)
    if aim := goal_of(problem):
        return _toward(aim, Draft.first(rules, space), job.restarted(), options)
    if stated_goal(problem) == MOVES:
        return _fewest_moves(Draft.first(rules, space), job.restarted())
    return _least_change(Draft.first(rules, space), job.restarted(), options)


def _least_change(draft: Draft, job: Job, with_options: bool) -> Recommendation:
    """The order of work: the bound, the stages, the options, any better plan, and what can be claimed."""
    budget = Budget(job, stages.MAIN_SHARE + _IMPROVING_SHARE + (len(OPTIONS) * OPTION_SHARE if with_options else 0))
    draft = _through_the_stages(draft, budget)
    options = Options(draft.space)
    plan, candidates = options.beside(draft, budget) if with_options else (draft.plan, {})
    plan = improved(plan, job, candidates.values())
    budget.report(1.0)
    chosen = _with_claims(draft, plan)
    offered = options.offered(candidates, plan)
    others = {name: replace(chosen, zone=one.zone, noted=draft.rules.notes) for name, one in offered.items()}
    return replace(chosen, options={name: one.called(Kind.OPTION, name) for name, one in others.items()})


def _fewest_moves(draft: Draft, job: Job) -> Recommendation:
    """It has no options, and searches for longer."""
    budget = Budget(job, stages.MAIN_SHARE + _IMPROVING_SHARE)
    if _needs_change(draft.plan):
        draft = stages.search_at_length(_through_the_stages(draft, budget), budget)
    plan = improved(draft.plan, job)
    budget.report(1.0)
    return _with_claims(draft, plan)


def _toward(goal: Goal, draft: Draft, job: Job, with_frontier: bool) -> Recommendation:
    """The rules first, as with no goal; then the goal, at each cap in turn."""
    caps = caps_beside(draft.rules) if with_frontier else []
    first_share = stages.MAIN_SHARE if _needs_change(draft.plan) else 0.0
    budget = Budget(job, first_share + GOAL_SHARE + len(caps) * POINT_SHARE + _IMPROVING_SHARE)
    draft = _through_the_stages(draft, budget)
    found = list(points(draft, goal, caps, budget))
    own_cap = draft.rules.constraints.max_moved
    chosen = _with_claims(draft, improved(next(plan for cap, plan in found if plan and cap == own_cap), job))
    budget.report(1.0)
    found = list(_as_options(goal, found, chosen))
    options = {plan.label: plan for _, plan in found if isinstance(plan, Recommendation) and plan is not chosen}
    return replace(chosen, options=options, frontier=frontier_table(goal, found))


def _as_options(goal: Goal, found: list[Point], chosen: Recommendation) -> Iterator[Point]:
    """A cap that buys no more than the one before it has that one's plan."""
    own_cap = chosen.rules.constraints.max_moved
    last = None
    for cap, plan in found:
        if cap == own_cap or (fits(chosen, cap) and (plan is None or rank(goal, chosen) <= rank(goal, plan))):
            last = chosen
        elif plan and (last is None or rank(goal, plan) < rank(goal, last)):
            noted = (*plan.rules.notes, *goal_notes(goal.problem), Note("under_another_cap", cap=cap, own=own_cap))
            last = replace(chosen, zone=plan.zone, drawn_under=plan.rules, noted=noted).called(Kind.OPTION, AT_CAP[cap])
        yield Point(cap, last)


def _through_the_stages(draft: Draft, budget: Budget) -> Draft:
    if not _needs_change(draft.plan):
        return draft
    seconds = budget.job.seconds
    draft = replace(draft, floor=fewest_possible(draft.rules.constraints, seconds and _BOUND_SHARE * seconds))
    for stage in (
        stages.WHERE_THEY_CANNOT if draft.rules.is_over_cap(draft.floor) else stages.WHERE_THE_RULES_MAY_BE_MET
    ):
        draft = stage(draft, budget)
    return draft


def _with_claims(draft: Draft, plan: Plan) -> Recommendation:
    noted = (*draft.rules.notes, *goal_notes(plan.problem), *_claims(plan, draft.floor), *draft.notes)
    proven = draft.floor if math.isfinite(draft.floor) else None
    found = Recommendation(plan.problem, plan.zone, drawn_under=draft.rules, noted=noted, fewest_possible=proven)
    return found.called(Kind.RECOMMENDED)


def drafted(rules: RuleSet, job: Job, base: Ints | None = None, give_up_above: float = math.inf) -> Draft:
    """The first search of `recommend`, alone. It ends early if it stalls above that price.

    If the cap allows, it starts from `base`, and leaves alone what that plan has solved. Else it starts from today's.
    """
    constraints = rules.constraints
    start = forced_plan(constraints, base)
    if rules.is_over_cap(float(Tallies(constraints.problem, start).students_moved)):
        start, base = forced_plan(constraints), None
    first = replace(Draft.first(rules, PricedSpace.of(constraints, start)), base=base)
    return first.searched(job, until=lambda found: found.price > give_up_above)


def redrawn(rules: RuleSet, job: Job, rough: Draft | None) -> Draft:
    """The bound and the stages of `recommend`: from a plan that was `drafted`, or else afresh."""
    draft = Draft.first(rules, PricedSpace.of(rules.constraints))
    if rough and (labels := draft.space.labels_of(rough.plan.zone)) is not None:
        draft = replace(draft, labels=labels, base=rough.base, guard=rough.guard)
    return _through_the_stages(draft, Budget(job, stages.MAIN_SHARE))


def concluded(draft: Draft, job: Job) -> Recommendation:
    """The end of `recommend`: any goal, any better plan, and what can be claimed."""
    if goal := goal_of(draft.space.problem):
        draft = pursued(begun(draft, goal), goal, draft.rules, job.share(1 - _IMPROVING_SHARE)).draft
    return _with_claims(draft, improved(draft.plan, job))


def price_of_plan(plan: Plan) -> float:
    """Of a plan that `recommend` drew, in students moved."""
    return Draft.first(plan.rules, PricedSpace.of(anchored_like(plan.rules.constraints, plan.zone), plan.zone)).price


def _drawn_afresh(problem: Problem, rules: RuleSet, job: Job) -> Recommendation:
    seconds = job.seconds and job.seconds * (1 - _IMPROVING_SHARE)
    plan = optimize(
        problem, seed=job.seed, seconds=seconds, effort=job.effort, workers=job.workers, progress=job.progress
    )
    noted = (Note("drawn_afresh"), *goal_notes(problem), *plan.noted)
    return Recommendation(problem, improved(plan, job).zone, drawn_under=rules, noted=noted).called(Kind.RECOMMENDED)


def _needs_change(plan: Plan) -> bool:
    return bool(plan.broken or (plan.zone != plan.problem.today).any())


def _claims(plan: Plan, floor: float) -> Iterator[Note]:
    """What is proven, kept apart from what the search only failed to find."""
    constraints = plan.rules.constraints
    if not _needs_change(plan):
        yield Note("nothing_to_gain" if goal_of(plan.problem) else "no_change_needed")
    elif math.isinf(floor):
        yield Note("proven_impossible", cause=obstacle(constraints) or Note("out_of_reach"))
    elif plan.rules.is_over_cap(floor):
        least = min(1.0, round_up(floor / plan.problem.everyone))
        yield Note("proven_cap_too_low", students=math.floor(floor), cap=constraints.max_moved, least=least)
    else:
        if plan.broken:
            yield Note("none_found")
        if floor >= 1:
            yield Note("proven_fewest", students=math.floor(floor))
