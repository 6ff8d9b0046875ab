"""The stages that lead to the least-change plan. Each takes the draft so far, and gives the next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.notes import Note
from spatial_ops.plans.anchors import other_anchors
from spatial_ops.plans.enrolment import outside
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule_set import RuleSet
from spatial_ops.recommending.budget import Budget
from spatial_ops.recommending.headline import HEADLINES
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.prices import for_moves_alone, usual_prices
from spatial_ops.recommending.search import price, search, with_small_parts_solved
from spatial_ops.search.job import Job

MAIN_SHARE = 1.0
_RETRY_SHARE = 0.4
_ANCHOR_SHARE = 0.05
_AT_LENGTH = 10.0  # Times the usual steps.
_AT_THE_BOUND = 1.001
_PERMITTED_HARM = 0.05  # The price of a grave harm, in broken rules, once the rules cannot be met without one.


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan, as the search holds it."""

    rules: RuleSet
    space: PricedSpace
    labels: Ints
    guard: NeckGuard
    notes: tuple[Note, ...] = ()
    base: Ints | None = None  # A plan that has been searched already, and from which this one differs only in part.
    floor: float = 0.0  # No plan that meets the rules moves fewer students.
    is_settled: bool = False  # Its last search would only find it again.

    @classmethod
    def first(cls, rules: RuleSet, space: PricedSpace) -> "Draft":
        return cls(rules, space, space.priced.first_labels, NeckGuard(space.problem))

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.space.problem, self.space.zone_of(self.labels), drawn_under=self.rules)

    @cached_property
    def price(self) -> float:
        return price(self.space, self.guard, self.labels)

    @property
    def meets_its_bound(self) -> bool:
        return bool(self.plan.tallies.students_moved <= self.floor * _AT_THE_BOUND) and not self.plan.broken

    def searched(
        self, job: Job, at: PricedSpace | None = None, until: Callable[["Draft"], bool] = lambda _: False
    ) -> "Draft":
        """`at` is its space at other prices."""

        def is_enough(labels: Ints) -> bool:
            return until(replace(self, labels=labels))

        found = search(at or self.space, self.guard, self.labels, job, self.base, is_enough)
        return replace(self, labels=found.labels, is_settled=found.is_settled)

    def with_fewest_moves(self, job: Job) -> "Draft":
        return self.searched(job, self.space.at_prices(for_moves_alone(usual_prices(self.space.problem))))


def search_in_full(draft: Draft, budget: Budget) -> Draft:
    return draft.searched(budget.planned("least change", MAIN_SHARE))


def search_twice(draft: Draft, budget: Budget) -> Draft:
    job = budget.planned("least change", MAIN_SHARE - _RETRY_SHARE)
    draft = draft.searched(job, until=lambda found: found.meets_its_bound)
    again = budget.planned("again", _RETRY_SHARE)
    return draft if draft.is_settled else _unless_worse(draft, again)


def search_at_length(draft: Draft, budget: Budget) -> Draft:
    """The shortest chain of moves may be a rare find. In so long a search, each member begins afresh many times."""
    if draft.is_settled or draft.meets_its_bound:
        return draft
    job = budget.extra("at length", MAIN_SHARE)
    return _unless_worse(draft, replace(job, effort=_AT_LENGTH * job.effort))


def solve_small_parts(draft: Draft, budget: Budget) -> Draft:
    solved = replace(draft, labels=with_small_parts_solved(draft.space, draft.guard, draft.labels, draft.base))
    return solved if len(solved.plan.broken) <= len(draft.plan.broken) else draft


def try_other_anchors(draft: Draft, budget: Budget) -> Draft:
    """Where schools share a unit, another of them may need it for the rules to be met."""
    for constraints in other_anchors(draft.space.constraints, draft.plan.broken):
        space = PricedSpace.of(constraints)
        start = replace(draft, space=space, labels=space.priced.first_labels)
        if lawful := _lawful_with_harm(start, budget.extra("anchors", _ANCHOR_SHARE), budget):
            return lawful
    return draft


def accept_harm_to_meet_the_rules(draft: Draft, budget: Budget) -> Draft:
    """A grave harm is done only if it is the price of meeting every rule."""
    if not draft.plan.broken:
        return draft
    return _lawful_with_harm(draft, budget.extra("with harm", _RETRY_SHARE), budget) or draft


def undo_idle_moves(draft: Draft, budget: Budget) -> Draft:
    """Give up on each school that stays outside the band, unless it opens or is clearly less crowded.

    The band then takes it in, so the moves made for it buy nothing.
    """
    constraints = draft.space.constraints
    problem = constraints.problem
    today, planned = (problem.enrolment.utilisation(zone) for zone in (problem.today, draft.plan.zone))
    is_relieved = (planned > constraints.high) & (today - planned >= HEADLINES["max_utilisation"].clear)
    is_opening = (planned < constraints.low) & ~np.isin(range(len(problem.schools)), problem.today)
    is_idle = (outside(planned, constraints.low, constraints.high) > 0) & ~is_relieved & ~is_opening
    if not is_idle.any():
        return draft
    for utilisation in (today, planned):
        constraints = constraints.widened_to(np.where(is_idle, utilisation, np.nan))
    leaner = _unless_worse(replace(draft, space=PricedSpace.of(constraints)), budget.extra("giving up", _RETRY_SHARE))
    if leaner.plan.tallies.students_moved < draft.plan.tallies.students_moved:
        return replace(leaner, notes=(*draft.notes, Note("no_idle_moves")))
    return leaner


def _lawful_with_harm(draft: Draft, job: Job, budget: Budget) -> Draft | None:
    """Grave harms are made cheap and, once every rule is met, undone where they can be."""
    prices = usual_prices(draft.space.problem)._replace(grave_harm=_PERMITTED_HARM)
    found = draft.searched(job, at=draft.space.at_prices(prices))
    return None if found.plan.broken else _unless_worse(found, budget.extra("undoing harm", _RETRY_SHARE))


def _unless_worse(draft: Draft, job: Job) -> Draft:
    again = draft.searched(job)
    return again if len(again.plan.broken) <= len(draft.plan.broken) else draft


WHERE_THE_RULES_MAY_BE_MET = (
    search_twice,
    solve_small_parts,
    try_other_anchors,
    accept_harm_to_meet_the_rules,
    undo_idle_moves,
)
WHERE_THEY_CANNOT = (search_in_full, solve_small_parts, undo_idle_moves)
