"""The least disruptive plan that meets the rules, with a proven floor, its reasons and a few options."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.findings import count, refusal
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.breaches import seat_shortfall
from spatial_ops.plans.harms import harms
from spatial_ops.plans.measures import TOLERANCE
from spatial_ops.plans.names import OPTION, RECOMMENDED
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rules import RuleSet, board_rules, round_up
from spatial_ops.recommending.better import improved
from spatial_ops.recommending.bound import fewest_possible
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.options import ALTERNATIVES, OPTIONS, Options, are_twins
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.prices import usual_prices
from spatial_ops.recommending.reasons import reasons
from spatial_ops.recommending.search import price, search, warm_up
from spatial_ops.search.job import Job, Progress, cores
from spatial_ops.search.optimizing import optimize

NO_CHANGE = "Today's plan meets every rule, so no change is recommended."
# Shares of the usual steps, or of the clock. What one search leaves of its time passes to the later ones.
_BOUND_SHARE = 0.15
_MAIN_SHARE = 1.0
_RETRY_SHARE = 0.4
_OPTION_SHARE = 0.2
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
    rules = board_rules(problem, max_moved)
    job = Job(seed, False, seconds, effort, workers or cores(), progress)
    if not problem.has_today:
        return _drawn_afresh(problem, rules, job)
    space = PricedSpace.of(problem, rules)
    if seconds is not None:
        warm_up(space)
    return _Run(space, job.restarted(), options).result()


def _drawn_afresh(problem: Problem, rules: RuleSet, job: Job) -> Recommendation:
    seconds = job.seconds and job.seconds * (1 - _IMPROVING_SHARE)
    plan = optimize(
        problem, seed=job.seed, seconds=seconds, effort=job.effort, workers=job.workers, progress=job.progress
    )
    note = "There is no current plan to stay near, so the zones are drawn afresh, as by `optimize`."
    return Recommendation(problem, improved(plan, rules, job).zone, RECOMMENDED, rules, (note, *plan.notes))


class _Run:
    def __init__(self, space: PricedSpace, job: Job, with_options: bool) -> None:
        self.space = space
        self.job = job
        self.with_options = with_options
        self.guard = NeckGuard(space.problem)
        self.prices = usual_prices(space.problem)
        self.labels = space.priced.first_labels
        self.shares_left = _MAIN_SHARE + _IMPROVING_SHARE + (len(OPTIONS) * _OPTION_SHARE if with_options else 0)
        self.done = 0.0
        self._labels_of: dict[Plan, Ints] = {}

    def result(self) -> Recommendation:
        problem = self.space.problem
        rules = self.space.rules
        plan = self._plan(self.labels, RECOMMENDED)
        floor = 0.0
        if (plan.zone != problem.today).any() or len(plan.breaches):
            floor = fewest_possible(problem, rules, self.job.seconds and _BOUND_SHARE * self.job.seconds)
            plan = self._least_change(could_meet_rules=floor <= _cap(problem, rules))
        offered = Options(self.space, self.prices, plan, self._option).all() if self.with_options else {}
        for name in ALTERNATIVES:  # A search for an alternative may happen on a better plan.
            if name in offered and self._price(offered[name]) < self._price(plan):
                plan, offered[name] = offered[name], plan
        plan = improved(plan, rules, self.job)
        offered = {name: one for name, one in offered.items() if not are_twins(one, plan)}
        self._report(1.0)
        notes = tuple(filter(None, [*rules.notes, _proof(plan, rules, floor)]))
        proven = floor if math.isfinite(floor) else None
        options = {
            name: Recommendation(problem, one.zone, OPTION + name, rules, rules.notes, fewest_possible=proven)
            for name, one in offered.items()
        }
        return Recommendation(problem, plan.zone, RECOMMENDED, rules, notes, fewest_possible=proven, options=options)

    def _least_change(self, could_meet_rules: bool) -> Plan:
        """A grave harm is done only if it is the price of meeting every rule."""
        reserve = _RETRY_SHARE if could_meet_rules else 0.0
        self.labels = self._search(self.space, self.labels, "least change", _MAIN_SHARE - reserve)
        if not reserve:
            return self._plan(self.labels, RECOMMENDED)
        self._search_again("again")
        if self._broken(self.labels):
            self.shares_left += 2 * reserve
            permissive = self.prices._replace(grave_harm=_PERMITTED_HARM)
            labels = self._search(self.space.at_prices(permissive), self.labels, "with harm", reserve)
            if self._broken(labels):
                self.shares_left -= reserve
            else:
                self.labels = labels
                self._search_again("undoing harm")
        return self._plan(self.labels, RECOMMENDED)

    def _search_again(self, name: str) -> None:
        labels = self._search(self.space, self.labels, name, _RETRY_SHARE)
        if self._broken(labels) <= self._broken(self.labels):
            self.labels = labels

    def _broken(self, labels: Ints) -> int:
        return len(self._plan(labels, RECOMMENDED).breaches)

    def _option(self, space: PricedSpace, name: str) -> Plan:
        return self._plan(self._search(space, self.labels, name, _OPTION_SHARE), name)

    def _plan(self, labels: Ints, name: str) -> Plan:
        plan = Plan(self.space.problem, self.space.zone_of(labels), name, self.space.rules)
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


def _cap(problem: Problem, rules: RuleSet) -> float:
    return (rules.max_moved + TOLERANCE) * problem.students.sum()


def _proof(plan: Plan, rules: RuleSet, floor: float) -> str:
    """What is proven, kept apart from what the search only failed to find."""
    problem = plan.problem
    if plan.breaches.empty and (plan.zone == problem.today).all():
        return NO_CHANGE
    if math.isinf(floor):
        cause = (
            seat_shortfall(problem, rules)
            or "Locks and barriers cut some school off from the students or seats it needs."
        )
        return f"No plan can meet every rule. {cause}"
    proof = f"No plan under these rules can move fewer than {count(math.floor(floor), 'student')}."
    if floor > _cap(problem, rules):
        least = round_up(floor / problem.students.sum())
        return f"{proof} The cap of {rules.max_moved:.1%} is too low: meeting every rule takes {least:.1%} or more."
    if plan.breaches.empty:
        return proof if floor >= 1 else ""
    unfound = "The search found no plan that meets every rule, though one may exist: try more effort, or a higher cap."
    return f"{unfound} {proof}" if floor >= 1 else unfound
