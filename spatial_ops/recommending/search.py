"""The least-change search: a few plans that are bettered apart, and a champion made of their best parts."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.kernel.rng import derive
from spatial_ops.recommending.anneal import Region, RegionSchedule, anneal
from spatial_ops.recommending.listing import cheaper_plans
from spatial_ops.recommending.member import GAIN, Member
from spatial_ops.recommending.neck_guard import NeckGuard
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.pricing import new_ledger, relabel
from spatial_ops.search.job import Job

_POPULATION = 4
_AGREEING = 3  # Once so many have found the same gain, more work would find it again.
_REAL_GAIN = 1.0  # In students. Smaller ones are kept, but buy the search no more time.
_STEPS_A_NODE = 80_000  # At effort 1.
_MOST_STEPS = 120_000_000
_GENERATION_STEPS = 1_000_000
# Shares of a search's steps:
_PATIENCE = 0.4  # With no gain, before it ends.
_PATIENCE_ON_THE_CLOCK = 3.0
_FIRST_LOOK = 0.1  # Before the members' agreement counts.
_FAIR_TRIAL = 0.3  # Before the caller may end it.
_RESTART_AFTER = 0.1  # Of the steps at effort 1. A member that has gained nothing for so long begins afresh.


class Outcome(NamedTuple):
    labels: Ints  # Of the best plan found, which is never dearer than the start.
    is_settled: bool  # Another search would only find it again.


def search(
    space: PricedSpace,
    guard: NeckGuard,
    start: Ints,
    job: Job,
    base: Ints | None = None,
    is_enough: Callable[[Ints], bool] = lambda _: False,
) -> Outcome:
    """It ends once it no longer gains, or at a plan that `is_enough`. For `base`, see `Member`."""
    champion = Member(space, guard, start, 0, base)
    if _is_solved_by_listing(champion):
        return Outcome(champion.best, True)
    members = [Member(space, guard, start, derive(job.seed, number), base) for number in range(_POPULATION)]
    afresh = space.priced.first_labels if base is None else start
    usual = min(_STEPS_A_NODE * champion.nodes_to_search(), _MOST_STEPS)
    steps = max(1.0, job.effort * usual)
    patience = steps * (_PATIENCE if job.seconds is None else _PATIENCE_ON_THE_CLOCK)
    share = min(_GENERATION_STEPS, steps / _POPULATION / 10)
    taken = last_gain = 0
    to_beat = champion.price - _REAL_GAIN
    with ThreadPoolExecutor(job.workers) as pool:
        while job.report(champion.price, taken / steps) < 1 and taken - last_gain < patience:
            taken += sum(pool.map(lambda member: member.work(share, job), members))
            for member in members:
                champion.borrow(member)
            if champion.price < to_beat:
                last_gain, to_beat = taken, champion.price - _REAL_GAIN
            if last_gain and taken >= _FIRST_LOOK * steps and _all_but_agree(members, champion):
                return Outcome(champion.best, True)
            if taken >= _FAIR_TRIAL * steps and last_gain < taken and is_enough(champion.best):
                return Outcome(champion.best, True)
            for place, member in enumerate(members):
                if member.idle_steps > _RESTART_AFTER * usual:
                    members[place] = Member(space, guard, afresh, derive(job.seed, place, taken), base)
    return Outcome(champion.best, False)


def _is_solved_by_listing(champion: Member) -> bool:
    has_pieces = len(champion.priced.labels) > champion.schools  # Only the anneal can move those.
    return champion.solve(np.ones(champion.schools, bool)) and champion.is_sound and not has_pieces


def _all_but_agree(members: list[Member], champion: Member) -> bool:
    """A plan that breaks a rule is worth every step, however often it has been found."""
    return champion.is_sound and sum(member.price < champion.price + GAIN for member in members) >= _AGREEING


def with_small_parts_solved(space: PricedSpace, guard: NeckGuard, labels: Ints, base: Ints | None = None) -> Ints:
    member = Member(space, guard, labels, 0, base)
    member.solve_small_parts()
    return member.best


def price(space: PricedSpace, guard: NeckGuard, labels: Ints) -> float:
    return Member(space, guard, labels, 0).price


def warm_up(space: PricedSpace) -> None:
    """Compile or load every entry point, so that the clock measures the search alone."""
    ledger = new_ledger(space.priced, space.priced.first_labels, 0)
    region = Region(np.arange(len(ledger.label)), np.ones(len(ledger.zones), bool), ledger.label.copy())
    anneal(space.priced, ledger, region, RegionSchedule(0, 1.0, 1.0, 1.0, 1.0))
    relabel(space.priced, ledger, region.nodes, region.best)
    cheaper_plans(space.priced, ledger, ~region.schools, 0.0)
