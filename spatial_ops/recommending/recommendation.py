"""The least disruptive plan that meets the rules, with a proven floor, its reasons and a few options."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.findings import count, refusal
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.anchors import anchored_like, other_anchors
from spatial_ops.plans.counting import obstacle, round_up
from spatial_ops.plans.enrolment import TOLERANCE, outside
from spatial_ops.plans.harms import harms
from spatial_ops.plans.names import OPTION, RECOMMENDED
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.plans.tallies import Tallies
from spatial_ops.recommending.better import improved
from spatial_ops.recommending.bound import fewest_possible
from spatial_ops.recommending.headline import HEADLINES
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.options import ALTERNATIVES, OPTIONS, Options
from spatial_ops.recommending.priced_model import PricedSpace, forced_plan
from spatial_ops.recommending.prices import usual_prices
from spatial_ops.recommending.reasons import reasons
from spatial_ops.recommending.search import price, search, warm_up
from spatial_ops.search.job import Job, Progress, cores
from spatial_ops.search.optimizing import optimize

NO_CHANGE = "Today's plan meets every rule, so no change is recommended."
_NO_IDLE_MOVES = "Nobody is moved for a school that would stay outside the band, unless that clearly relieves crowding."
# Shares of the usual steps, or of the clock. What one search leaves of its time passes to the later ones.
_BOUND_SHARE = 0.15
_MAIN_SHARE = 1.0
_RETRY_SHARE = 0.4
_OPTION_SHARE = 0.2
_ANCHOR_SHARE = 0.05
_IMPROVING_SHARE = 0.2  # Of the clock only: in steps, it is as long as the audit's search.
_PERMITTED_HARM = 0.05  # The price of a grave harm, in broken rules, once the rules cannot be met without one.


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation(Plan):
    fewest_possible: float | None = None  # None where there is no current plan, or no plan can meet the rules.
    options: dict[str, "Recommendation"] = field(default_factory=dict)

    @cached_property
    def reasons(self) -> pd.DataFrame:
        """A row a flow: its units and students, and the school whose problem it serves."""
        return reasons(self)

    @cached_property
    def harms(self) -> pd.DataFrame:
        """What it makes worse than today: kind, school, amount and detail."""
        return harms(self)


def recommend(
    problem: Problem,
    *,
    max_moved: float | None = None,
    after: Plan | None = None,
    options: bool = True,
    seed: int = 0,
    seconds: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Recommendation:
    """The plan that meets the rules with the least change or, if none is found, the closest; see its `breaches`.

    `after` is a new plan of the level below or above, to count feeds against in place of today's. With `seconds` the
    clock bounds the whole call. Without, work is counted in steps, scaled by `effort`, and a seed gives the same
    result whatever the number of workers.
    """
    if not all(0 < value < np.inf for value in (seconds, effort, workers) if value is not None):
        raise refusal("recommend", "", "seconds, effort and workers must be above 0", "Raise it.")
    if after is not None:
        problem = problem.beside(after.problem.level, after.assignment)
    rules = rule_set(problem, max_moved=max_moved)
    job = Job(seed, False, seconds, effort, workers or cores(), progress)
    if not problem.has_today:
        return _drawn_afresh(problem, rules, job)
    space = PricedSpace.of(rules.constraints)
    if seconds is not None:
        warm_up(space)
    return _Run(rules, space, job.restarted(), options).result()


def drafted(rules: RuleSet, job: Job, base: Ints | None = None) -> Plan:
    """The first search of `recommend`, alone. It starts from `base`, if the cap allows, and else from today's plan."""
    constraints = rules.constraints
    start = forced_plan(constraints, base)
    if passes_cap(rules, float(Tallies(constraints.problem, start).students_moved)):
        start = forced_plan(constraints)
    space = PricedSpace.of(constraints, start)
    labels = search(space, NeckGuard(space.problem), space.priced.first_labels, job)
    return Plan(space.problem, space.zone_of(labels), drawn_under=rules)


def price_of_plan(plan: Plan) -> float:
    """Of a plan that `recommend` drew, in students moved."""
    space = PricedSpace.of(anchored_like(plan.rules.constraints, plan.zone), plan.zone)
    return price(space, NeckGuard(plan.problem), space.priced.first_labels)


def _drawn_afresh(problem: Problem, rules: RuleSet, job: Job) -> Recommendation:
    seconds = job.seconds and job.seconds * (1 - _IMPROVING_SHARE)
    plan = optimize(
        problem, seed=job.seed, seconds=seconds, effort=job.effort, workers=job.workers, progress=job.progress
    )
    note = "There is no current plan to stay near, so the zones are drawn afresh, as by `optimize`."
    return Recommendation(problem, improved(plan, job).zone, RECOMMENDED, rules, (note, *plan.notes))


class _Run:
    def __init__(self, rules: RuleSet, space: PricedSpace, job: Job, with_options: bool) -> None:
        self.rules = rules
        self.problem = space.problem
        self.space = space
        self.job = job
        self.with_options = with_options
        self.guard = NeckGuard(space.problem)
        self.labels = space.priced.first_labels
        self.shares_left = _MAIN_SHARE + _IMPROVING_SHARE + (len(OPTIONS) * _OPTION_SHARE if with_options else 0)
        self.done = 0.0
        self._labels_of: dict[Plan, Ints] = {}

    def result(self) -> Recommendation:
        problem = self.problem
        rules = self.rules
        floor = 0.0
        has_given_up = False
        if (self._plan(self.labels).zone != problem.today).any() or self._broken(self.labels):
            floor = fewest_possible(rules.constraints, self.job.seconds and _BOUND_SHARE * self.job.seconds)
            self._least_change(could_meet_rules=not passes_cap(rules, floor))
            has_given_up = self._undo_idle_moves()
        plan = self._plan(self.labels)
        options = Options(self.space)
        candidates = dict(options.drawn(plan, self._option)) if self.with_options else {}
        for name in ALTERNATIVES:  # A search for an alternative may happen on a cheaper plan.
            if name in candidates and self._price(candidates[name]) < self._price(plan):
                plan, candidates[name] = candidates[name], plan
        plan = improved(plan, self.job, candidates.values())
        self._report(1.0)
        notes = (*rules.notes, _proof(plan, floor), _NO_IDLE_MOVES if has_given_up else "")
        proven = floor if math.isfinite(floor) else None
        offered = {
            name: Recommendation(problem, one.zone, OPTION + name, rules, rules.notes, fewest_possible=proven)
            for name, one in options.offered(candidates, plan).items()
        }
        return Recommendation(
            problem, plan.zone, RECOMMENDED, rules, tuple(filter(None, notes)), fewest_possible=proven, options=offered
        )

    def _least_change(self, could_meet_rules: bool) -> None:
        """A grave harm is done only if it is the price of meeting every rule."""
        reserve = _RETRY_SHARE if could_meet_rules else 0.0
        self.labels = self._search(self.space, self.labels, "least change", _MAIN_SHARE - reserve)
        if not reserve:
            return
        self._search_again("again")
        permissive = usual_prices(self.problem)._replace(grave_harm=_PERMITTED_HARM)
        for constraints in other_anchors(self.space.constraints, self._plan(self.labels).broken):
            space = PricedSpace.of(constraints)
            self.shares_left += _ANCHOR_SHARE
            labels = self._search(space.at_prices(permissive), space.priced.first_labels, "anchors", _ANCHOR_SHARE)
            if not Plan(self.problem, space.zone_of(labels), drawn_under=self.rules).broken:
                self.space = space
                return self._take_harmful(labels)
        if self._broken(self.labels):
            self.shares_left += reserve
            labels = self._search(self.space.at_prices(permissive), self.labels, "with harm", reserve)
            if not self._broken(labels):
                self._take_harmful(labels)

    def _take_harmful(self, labels: Ints) -> None:
        self.labels = labels
        self.shares_left += _RETRY_SHARE
        self._search_again("undoing harm")

    def _undo_idle_moves(self) -> bool:
        """Give up on each school that stays outside the band, unless it opens or is clearly less crowded.

        The band then takes it in, so the moves made for it buy nothing. Returns whether fewer students then move.
        """
        constraints = self.space.constraints
        problem = self.problem
        before = self._plan(self.labels)
        today, planned = (problem.enrolment.utilisation(zone) for zone in (problem.today, before.zone))
        is_relieved = (planned > constraints.high) & (today - planned >= HEADLINES["max_utilisation"].clear)
        is_opening = (planned < constraints.low) & ~np.isin(range(len(problem.schools)), problem.today)
        is_idle = (outside(planned, constraints.low, constraints.high) > 0) & ~is_relieved & ~is_opening
        if is_idle.any():
            for utilisation in (today, planned):
                constraints = constraints.widened_to(np.where(is_idle, utilisation, np.nan))
            self.space = PricedSpace.of(constraints)
            self.shares_left += _RETRY_SHARE
            self._search_again("giving up")
        return bool(self._plan(self.labels).tallies.students_moved < before.tallies.students_moved)

    def _search_again(self, name: str) -> None:
        labels = self._search(self.space, self.labels, name, _RETRY_SHARE)
        if self._broken(labels) <= self._broken(self.labels):
            self.labels = labels

    def _broken(self, labels: Ints) -> int:
        return len(self._plan(labels).broken)

    def _option(self, space: PricedSpace, name: str) -> Plan:
        return self._plan(self._search(space, self.labels, name, _OPTION_SHARE))

    def _plan(self, labels: Ints) -> Plan:
        plan = Plan(self.problem, self.space.zone_of(labels), drawn_under=self.rules)
        self._labels_of[plan] = labels
        return plan

    def _price(self, plan: Plan) -> float:
        return price(self.space, self.guard, self._labels_of[plan])

    def _search(self, space: PricedSpace, start: Ints, name: str, share: float) -> Ints:
        part = min(1.0, share / self.shares_left)
        done = self.done
        job = self.job.remainder()
        job = replace(
            job,
            seed=derive(job.seed, name),
            effort=job.effort * share,
            seconds=job.seconds and job.seconds * part,
            progress=lambda spent: self._report(done + (1 - done) * part * spent),
        )
        self.shares_left -= share
        return search(space, self.guard, start, job)

    def _report(self, done: float) -> None:
        self.done = done
        if self.job.progress is not None:
            self.job.progress(done)


def passes_cap(rules: RuleSet, students: float) -> bool:
    cap = rules.constraints.max_moved
    return math.isinf(students) or (cap < 1 and students > (cap + TOLERANCE) * rules.constraints.problem.everyone)


def _proof(plan: Plan, floor: float) -> str:
    """What is proven, kept apart from what the search only failed to find."""
    constraints = plan.rules.constraints
    if not plan.broken and (plan.zone == plan.problem.today).all():
        return NO_CHANGE
    if math.isinf(floor):
        cause = obstacle(constraints) or "Some school cannot reach the students, or the spare seats, that it needs."
        return f"No plan can meet every rule. {cause}"
    proof = f"No plan under these rules can move fewer than {count(math.floor(floor), 'student')}."
    if passes_cap(plan.rules, floor):
        least = min(1.0, round_up(floor / plan.problem.everyone))
        cap = f"The cap of {constraints.max_moved:.1%}"
        return f"{proof} {cap} is too low: meeting every rule takes {least:.1%} or more."
    if not plan.broken:
        return proof if floor >= 1 else ""
    unfound = "The search found no plan that meets every rule, though one may exist: try more effort, or a higher cap."
    return f"{unfound} {proof}" if floor >= 1 else unfound
