"""The search among the sets of one size: many get a quick draft, and the best of those get `recommend` in full."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.closing.choice import Choice
from spatial_ops.closing.shortlist import Set, Shortlist
from spatial_ops.findings import InputError
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.rule_set import RuleSet, rule_set
from spatial_ops.plans.scenarios import with_closed
from spatial_ops.recommending.bound import fewest_possible
from spatial_ops.recommending.recommendation import Recommendation, drafted, price_of_plan, recommend
from spatial_ops.search.job import Job

_DRAFT_EFFORT = 0.1
_UNCLOSED_EFFORT = 0.4
_SMALL_UNITS = 100  # A district of so few units is drafted at full effort.
_FINAL_WORK = 12  # For the progress bar: a full redrawing, in drafts.
_DOUBT = 1.02  # A draft may be this much dearer than the full redrawing.


class Breadth(NamedTuple):
    drafts: Sequence[int]  # For each place in the list: how many further sets are drafted.
    finals: int  # The most that are redrawn in full for the first place.
    all_drafted: int  # With so few sets, none is left out but by the bound.


THOROUGH = Breadth(drafts=(20, 5, 5, 5), finals=3, all_drafted=60)
QUICK = Breadth(drafts=(4,), finals=1, all_drafted=6)


class Rank(NamedTuple):
    rules_broken: int
    price: float


@dataclass
class Trial:
    schools: Set
    rules: RuleSet | None  # None where closing these makes the rules contradict each other.
    floor: float  # No plan that meets the rules moves fewer students. Infinite if there is none within the cap.
    rank: Rank | None = None  # None until it is drafted.
    plan: Recommendation | None = None


def are_alike(one: Set, other: Set) -> bool:
    return 2 * len({*one} & {*other}) > len(one)


def _apart(ranked: list[Trial]) -> list[Trial]:
    """Less each that is like a better one."""
    found: list[Trial] = []
    for trial in ranked:
        if not any(are_alike(trial.schools, other.schools) for other in found):
            found.append(trial)
    return found


class Race:
    def __init__(self, choice: Choice, number: int, job: Job, breadth: Breadth) -> None:
        self.choice = choice
        self.number = number
        self.job = job
        self.breadth = breadth
        self.trials: dict[Set, Trial] = {}
        self.is_exhaustive = math.comb(len(choice.schools), number) <= breadth.all_drafted
        drafts = math.comb(len(choice.schools), number) if self.is_exhaustive else sum(breadth.drafts)
        self._work = drafts + _FINAL_WORK * (len(breadth.drafts) + breadth.finals)
        self._done = 0.0

    def winners(self) -> tuple[list[Trial], Trial]:
        """Sets that are really different, the best first; and the emptiest schools."""
        emptiest = self._trial(tuple(self.choice.emptiest(self.number).tolist()))
        self._redraw(emptiest)
        if self.is_exhaustive:
            self._draft_all()
        for place, drafts in enumerate(self.breadth.drafts):
            ahead = [trial.schools for trial in _apart(self._finished())[:place]]
            for trial in () if self.is_exhaustive else self._shortlisted(drafts, ahead):
                self._draft(trial)
            if not place:
                self._seek_a_lawful_set()
            self._finish(ahead, 1 if place else self.breadth.finals)
        best = _apart(self._finished())[: len(self.breadth.drafts)]
        if best and not _rank(best[0]).rules_broken:
            best = [trial for trial in best if math.isfinite(trial.floor)]
        return best, emptiest

    def _draft_all(self) -> None:
        """In the order of their bounds, which soon show that the rest cannot win."""
        for trial in self._all_by_bound():
            self._draft(trial)

    def _all_by_bound(self) -> list[Trial]:
        trials = [self._trial(tuple(one)) for one in self.choice.sets(self.number, self.job.seed).tolist()]
        return sorted(trials, key=lambda trial: trial.floor)

    def _seek_a_lawful_set(self) -> None:
        """The shortlist knows nothing of whole units, so all its first choices may fail where another set would do."""
        if self.is_exhaustive or self._has_a_lawful_set():
            return
        is_few = math.comb(len(self.choice.schools), self.number) <= THOROUGH.all_drafted
        for trial in self._all_by_bound() if is_few else self._shortlisted(self.breadth.drafts[0], []):
            if math.isfinite(trial.floor) and not self._has_a_lawful_set():
                self._draft(trial)

    def _has_a_lawful_set(self) -> bool:
        return any(trial.rank and not trial.rank.rules_broken for trial in self.trials.values())

    @cached_property
    def _shortlist(self) -> Shortlist:
        return Shortlist(self.choice, self.number)

    def _shortlisted(self, most: int, unlike: list[Set]) -> Iterator[Trial]:
        for _ in range(most):
            prices = {schools: trial.rank.price for schools, trial in self.trials.items() if trial.rank}
            if (schools := self._shortlist.next(prices, self.trials, unlike)) is None:
                return
            yield self._trial(schools)

    def _finish(self, unlike: list[Set], most: int) -> None:
        """Redraw the best drafts in turn, for as long as one might beat the best that is finished."""
        rivals = [one for one in self._ranked() if not any(are_alike(one.schools, other) for other in unlike)]
        for trial in [one for one in rivals if one.plan is None and not self._is_hopeless(one)][:most]:
            best = min((_rank(one) for one in rivals if one.plan is not None), default=None)
            draft = _rank(trial)
            if best is None or best.rules_broken or draft.rules_broken or draft.price < best.price * _DOUBT:
                self._redraw(trial)

    def _ranked(self) -> list[Trial]:
        return sorted((trial for trial in self.trials.values() if trial.rank), key=_rank)

    def _finished(self) -> list[Trial]:
        return [trial for trial in self._ranked() if trial.plan]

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

    def _is_hopeless(self, trial: Trial) -> bool:
        """It cannot meet the rules, though another does; or its moves alone cost more than each of the leaders."""
        sound = [_rank(one).price for one in _apart(self._ranked()) if not _rank(one).rules_broken]
        places = len(self.breadth.drafts)
        return bool(sound) and trial.floor >= (sound[places - 1] if len(sound) >= places else math.inf)

    def _draft(self, trial: Trial) -> None:
        if trial.rules and not trial.rank and not self._is_hopeless(trial):
            problem = trial.rules.constraints.problem
            start = problem.school_ids.get_indexer(self._unclosed.assignment["school"])
            plan = self._drafted(trial.rules, _DRAFT_EFFORT, np.where(start >= 0, start, problem.today))
            trial.rank = _rank_of(plan)
            if plan.broken and self.is_exhaustive:
                trial.floor = _floor(trial.rules, by_counting=False)
        self._advance(1)

    @cached_property
    def _unclosed(self) -> Plan:
        """Each draft starts from this, so that it need not mend the rest of the district, and drafts compare fairly."""
        return self._drafted(rule_set(self.choice.problem), _UNCLOSED_EFFORT)

    def _drafted(self, rules: RuleSet, effort: float, base: Ints | None = None) -> Plan:
        effort = np.clip(_SMALL_UNITS / len(self.choice.problem.units), effort, 1)
        return drafted(rules, replace(self.job, effort=self.job.effort * effort, progress=None), base)

    def _redraw(self, trial: Trial) -> None:
        if trial.rules:
            job = self.job
            trial.plan = plan = recommend(
                trial.rules.constraints.problem,
                options=False,
                seed=job.seed,
                effort=job.effort,
                workers=job.workers,
                progress=lambda share: self._advance(0, share * _FINAL_WORK),
            )
            trial.rank = _rank_of(plan)
            floor = math.inf if plan.fewest_possible is None else plan.fewest_possible
            trial.floor = math.inf if trial.rules.is_over_cap(floor) else floor
        self._advance(_FINAL_WORK)

    def _advance(self, done: float, under_way: float = 0.0) -> None:
        self._done += done
        if self.job.progress:
            self.job.progress(min(1.0, (self._done + under_way) / self._work))


def _floor(rules: RuleSet, by_counting: bool) -> float:
    floor = fewest_possible(rules.constraints, by_counting=by_counting)
    return math.inf if rules.is_over_cap(floor) else floor


def _rank_of(plan: Plan) -> Rank:
    return Rank(len(plan.broken), float(price_of_plan(plan)))


def _rank(trial: Trial) -> Rank:
    assert trial.rank
    return trial.rank
