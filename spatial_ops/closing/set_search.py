"""The search among the sets of one size: many get a quick draft, and the best get the rest of `recommend`."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple, TypeVar

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.closing.choice import Choice
from spatial_ops.closing.shortlist import Set, Shortlist
from spatial_ops.findings import InputError
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.plans.scenarios import with_closed
from spatial_ops.recommending.bound import fewest_possible
from spatial_ops.recommending.recommendation import Recommendation, concluded, drafted, price_of_plan, redrawn
from spatial_ops.recommending.stages import Draft
from spatial_ops.search.job import Job

Result = TypeVar("Result")
_DRAFT_EFFORT = 0.04
_HARD_DRAFT_EFFORT = 0.15  # More, for one that breaks a rule while too few sets meet them all.
_UNCLOSED_EFFORT = 0.25
_REDRAWING_EFFORT = 0.25  # Of a draft that meets the rules. Any other is drawn afresh, at full effort.
_RUNNER_UP_EFFORT = 0.2  # A share of the first set's, for each of the others.
_SMALL_UNITS = 25  # A district of so few units gets full effort throughout.
_FAR_BEHIND = 1.15  # A draft that stalls so much dearer than each of the leaders is given up.
_AT_ONCE = 4  # Sets that are drafted side by side. It is fixed, so that the cores change no result.
_PATIENCE = 2  # Rounds of those with no new leader, before the shortlist is given up.
_FINAL_WORK = 4  # For the progress bar and the clock: a full redrawing, in drafts.
_DRAFTING_SHARE = 0.8  # Of the clock. The rest is kept for the best draft.
_DOUBT = 1.02  # A draft may be this much dearer than the full redrawing.


class Breadth(NamedTuple):
    drafts: Sequence[int]  # For each place in the list: the most further sets that are drafted.
    finals: int  # The most that are redrawn in full for the first place.
    all_drafted: int  # With so few sets, none is left out but by the bound.


THOROUGH = Breadth(drafts=(20, 4, 4, 4), finals=3, all_drafted=60)
QUICK = Breadth(drafts=(4,), finals=1, all_drafted=6)


class Rank(NamedTuple):
    rules_broken: int
    price: float


@dataclass(eq=False)
class Trial:
    schools: Set
    rules: RuleSet | None  # None where closing these makes the rules contradict each other.
    floor: float  # No plan that meets the rules moves fewer students. Infinite if there is none within the cap.
    rank: Rank | None = None  # None until it is drafted.
    draft: Draft | None = None  # The cheapest plan so far. That of a set which is far behind is not kept.
    zone: Ints | None = None  # That plan's, which is kept in any case.
    is_redrawn: bool = False
    plan: Recommendation | None = None  # Only of those that are shown.


def are_alike(one: Set, other: Set) -> bool:
    return 2 * len({*one} & {*other}) > len(one)


def _apart(ranked: list[Trial]) -> list[Trial]:
    """Less each that is like a better one."""
    found: list[Trial] = []
    for trial in ranked:
        if not any(are_alike(trial.schools, other.schools) for other in found):
            found.append(trial)
    return found


class SetSearch:
    def __init__(self, choice: Choice, number: int, job: Job, breadth: Breadth, unclosed: Plan | None) -> None:
        """`unclosed` is that of an earlier search."""
        self.choice = choice
        self.number = number
        self.job = job
        self.breadth = breadth
        self.trials: dict[Set, Trial] = {}
        self.is_exhaustive = math.comb(len(choice.schools), number) <= breadth.all_drafted
        drafts = math.comb(len(choice.schools), number) if self.is_exhaustive else sum(breadth.drafts)
        self._work = drafts + _FINAL_WORK * (len(breadth.drafts) + breadth.finals + 2)
        self._done = 0.0
        self.unclosed = unclosed or self._with_none_closed()

    def winners(self) -> tuple[list[Trial], Trial]:
        """Sets that are really different, the best first; and the emptiest schools."""
        emptiest = self._trial(tuple(self.choice.emptiest(self.number).tolist()))
        self._draft([emptiest])
        self._redraw(emptiest)
        if self.is_exhaustive:
            self._draft_all()
        for place, drafts in enumerate(self.breadth.drafts):
            ahead = [trial.schools for trial in _apart(self._finished())[:place]]
            if not self.is_exhaustive:
                self._draft_while_it_gains(self._shortlisted(drafts, ahead))
            if not place:
                self._seek_a_lawful_set()
            self._finish(ahead, 1 if place else self.breadth.finals)
        best = _apart(self._finished())[: len(self.breadth.drafts)]
        if best and not _rank(best[0]).rules_broken:
            best = [trial for trial in best if math.isfinite(trial.floor)]
        self._conclude([*best, *([] if emptiest in best else [emptiest])])
        return best, emptiest

    def draft_each(self) -> None:
        """Every single school, however poor its set, since a board asks about each."""
        self._work += 0 if self.is_exhaustive else len(self.choice.schools)
        self._draft_all(gives_up=False)

    def _draft_all(self, gives_up: bool = True) -> None:
        """In the order of their bounds, which soon show that the rest cannot win."""
        waiting = iter(self._all_by_bound())
        while not self._is_late and self._draft(islice(waiting, _AT_ONCE), gives_up):
            pass

    def _draft_while_it_gains(self, waiting: Iterator[Trial]) -> None:
        idle = 0
        while idle < _PATIENCE and (drafts := self._draft(islice(waiting, _AT_ONCE))):
            has_new_leader = any(trial in drafts for trial in self._ranked()[:1])
            idle = 0 if has_new_leader or not self._has_a_lawful_set() else idle + 1

    def _all_by_bound(self) -> list[Trial]:
        trials = [self._trial(tuple(one)) for one in self.choice.sets(self.number, self.job.seed).tolist()]
        return sorted(trials, key=lambda trial: trial.floor)

    def _seek_a_lawful_set(self) -> None:
        """The shortlist knows nothing of whole units, so all its first choices may fail where another set would do."""
        if self.is_exhaustive or self._has_a_lawful_set():
            return
        is_few = math.comb(len(self.choice.schools), self.number) <= THOROUGH.all_drafted
        for trial in self._all_by_bound() if is_few else self._shortlisted(self.breadth.drafts[0], []):
            if math.isfinite(trial.floor) and not self._has_a_lawful_set() and not self._is_late:
                self._draft([trial])

    def _has_a_lawful_set(self) -> bool:
        return any(trial.rank and not trial.rank.rules_broken for trial in self.trials.values())

    @cached_property
    def _shortlist(self) -> Shortlist:
        return Shortlist(self.choice, self.number)

    def _shortlisted(self, most: int, unlike: list[Set]) -> Iterator[Trial]:
        for _ in range(most):
            prices = {schools: trial.rank.price for schools, trial in self.trials.items() if trial.rank}
            if self._is_late or (schools := self._shortlist.next(prices, self.trials, unlike)) is None:
                return
            yield self._trial(schools)

    def _finish(self, unlike: list[Set], most: int) -> None:
        """Redraw the best drafts in turn, for as long as one might beat the best that is finished."""
        rivals = [one for one in self._ranked() if not any(are_alike(one.schools, other) for other in unlike)]
        for trial in [one for one in rivals if not one.is_redrawn and not one.floor >= self._hopeless_from][:most]:
            best = min((_rank(one) for one in rivals if one.is_redrawn), default=None)
            draft = _rank(trial)
            is_rival = best is None or best.rules_broken or draft.rules_broken or draft.price < best.price * _DOUBT
            if is_rival and not (self.job.out_of_time and (unlike or (best and best <= draft))):
                self._redraw(trial)

    def _ranked(self) -> list[Trial]:
        return sorted((trial for trial in self.trials.values() if trial.rank), key=_rank)

    def _finished(self) -> list[Trial]:
        return [trial for trial in self._ranked() if trial.is_redrawn]

    def _trial(self, schools: Set) -> Trial:
        if schools not in self.trials:
            problem = self.choice.problem
            try:
                rules = rule_set(with_closed(problem, problem.school_ids[list(schools)]))
            except InputError:
                self.trials[schools] = Trial(schools, None, math.inf)
            else:
                self.trials[schools] = Trial(schools, rules, _floor(rules, by_counting=True))
        return self.trials[schools]

    @property
    def _hopeless_from(self) -> float:
        """The bound of a set that cannot meet the rules, or whose moves alone cost more than each of the leaders.

        NaN, which no bound reaches, until some set meets the rules.
        """
        return self._price_to_be_shown if self._has_a_lawful_set() else math.nan

    @property
    def _price_to_be_shown(self) -> float:
        """That of the last of the leaders, once there are enough that meet the rules."""
        sound = [_rank(one).price for one in _apart(self._ranked()) if not _rank(one).rules_broken]
        places = len(self.breadth.drafts)
        return sound[places - 1] if len(sound) >= places else math.inf

    @property
    def _is_late(self) -> bool:
        return self.job.seconds is not None and self.job.elapsed > _DRAFTING_SHARE * self.job.seconds

    def _draft(self, trials: Iterable[Trial], gives_up: bool = True) -> list[Trial]:
        """Returns them all. None is ranked until all are drafted, so no draft depends on which ends first."""
        limit = _FAR_BEHIND * self._price_to_be_shown
        hopeless_from = self._hopeless_from if gives_up else math.nan

        def draft_of(trial: Trial) -> Draft | None:
            if not trial.rules or trial.rank or trial.floor >= hopeless_from:
                return None
            draft = drafted(
                trial.rules, self._job(1, _DRAFT_EFFORT), self._base(trial.rules), limit if gives_up else math.inf
            )
            if draft.plan.broken and self.is_exhaustive and math.isinf(limit):
                trial.floor = _floor(trial.rules, by_counting=False, seconds=self._job(1).seconds)
            if draft.plan.broken and math.isfinite(trial.floor) and math.isinf(limit):
                return draft.searched(self._job(1, _HARD_DRAFT_EFFORT))
            return draft

        drafts = self._side_by_side(draft_of, trials)
        for trial, draft in drafts.items():
            if draft:
                trial.rank = _rank_of(draft)
                trial.zone = draft.plan.zone
                trial.draft = draft if trial.rank.price <= limit else None
        self._advance(len(drafts))
        return list(drafts)

    def _conclude(self, shown: list[Trial]) -> None:
        def plan_of(trial: Trial) -> Recommendation | None:
            job = self._job(_FINAL_WORK, 1.0 if trial is shown[0] else _RUNNER_UP_EFFORT)
            return concluded(trial.draft, job) if trial.draft else None

        for trial, plan in self._side_by_side(plan_of, shown).items():
            trial.plan = plan
            trial.zone = plan.zone if plan else trial.zone

    def _side_by_side(self, work: Callable[[Trial], Result], trials: Iterable[Trial]) -> dict[Trial, Result]:
        with ThreadPoolExecutor(self.job.workers) as pool:
            under_way = {trial: pool.submit(work, trial) for trial in trials}
            return {trial: result.result() for trial, result in under_way.items()}

    def _with_none_closed(self) -> Plan:
        """The rest of the district is mended once, here. That also makes the drafts compare fairly."""
        plan = drafted(rule_set(self.choice.problem), self._job(_FINAL_WORK, _UNCLOSED_EFFORT)).plan
        self._advance(_FINAL_WORK)
        return plan

    def _base(self, rules: RuleSet) -> Ints:
        problem = rules.constraints.problem
        zone = problem.school_ids.get_indexer(self.unclosed.assignment["school"])
        return np.where(zone >= 0, zone, problem.today)

    def _job(self, work: float, effort: float = 1.0) -> Job:
        """On the clock, it gets its work's share of the time that is left."""
        job = self.job.remainder()
        share = work / max(work, self._work - self._done)
        effort = job.effort * np.clip(_SMALL_UNITS / len(self.choice.problem.units), effort, 1)
        return replace(job.share(share), effort=effort, progress=None)

    def _redraw(self, trial: Trial) -> None:
        if trial.rules:
            rough = None if trial.draft is None or trial.draft.plan.broken else trial.draft
            may_lead = trial.rank is None or trial.rank.price < _DOUBT * _rank(self._ranked()[0]).price
            effort = _REDRAWING_EFFORT * (1.0 if may_lead else _RUNNER_UP_EFFORT)
            job = self._job(_FINAL_WORK, effort if rough else 1.0)
            job.progress = lambda share: self._advance(0, share * _FINAL_WORK)
            trial.draft = draft = redrawn(trial.rules, job, rough)
            trial.zone = draft.plan.zone
            trial.is_redrawn = True
            trial.rank = _rank_of(draft)
            trial.floor = math.inf if trial.rules.is_over_cap(draft.floor) else draft.floor
        self._advance(_FINAL_WORK)

    def _advance(self, done: float, under_way: float = 0.0) -> None:
        self._done += done
        self.job.report(0.0, (self._done + under_way) / self._work)


def _floor(rules: RuleSet, by_counting: bool, seconds: float | None = None) -> float:
    floor = fewest_possible(rules.constraints, seconds, by_counting)
    return math.inf if rules.is_over_cap(floor) else floor


def _rank_of(draft: Draft) -> Rank:
    """One that breaks a rule may have been searched under a wider band, and so is priced again."""
    plan = draft.plan
    return Rank(len(plan.broken), float(price_of_plan(plan) if plan.broken else draft.price))


def _rank(trial: Trial) -> Rank:
    assert trial.rank
    return trial.rank
