"""The best sets of schools to close. See docs/closures.md."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.accounts.burden import exact_burden, public_burden
from spatial_ops.accounts.gate import Gate
from spatial_ops.arrays import Ints
from spatial_ops.closing.choice import WHERE, Choice
from spatial_ops.closing.closure import Closure
from spatial_ops.closing.screen import Screen
from spatial_ops.closing.set_search import QUICK, THOROUGH, Breadth, SetSearch, Trial
from spatial_ops.closing.singles import every_school, figures_of
from spatial_ops.findings import count, refusal
from spatial_ops.goals import check_goal, goal_notes, goal_of
from spatial_ops.notes import Note
from spatial_ops.plans.names import Kind, name_of
from spatial_ops.plans.plan import todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.scenarios import with_closed
from spatial_ops.plans.wording import wording
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.recommending.search import warm_up
from spatial_ops.search.job import Job, Progress, check_above_zero, cores

_NUMBERS_IN_FULL = 2  # The overview of every number shares the effort of so many.
_LEAST_EFFORT = 0.1


class Searched(NamedTuple):
    """What the searches found, with no name or sentence in it: the table `closure_trials`, and the plans shown."""

    trials: pd.DataFrame
    zones: Mapping[str, Ints]
    singles: pd.DataFrame  # The figures of each school's closure. Empty where they were not sought.
    seconds: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Closures:
    choice: Choice
    searched: Searched
    seed: int

    def __repr__(self) -> str:
        return f"<Closures: {'; '.join(one.title for one in self.sets)}>"

    @cached_property
    def _trials(self) -> pd.DataFrame:
        ids = self.choice.problem.school_ids
        trials = self.searched.trials
        return trials.assign(schools=[tuple(ids.get_indexer(json.loads(one))) for one in trials.get("close", ())])

    @cached_property
    def shown(self) -> list[Closure]:
        """By number: the best first, and the emptiest schools last if they are not among the best."""
        return [self._with_burden(one) for one in self._plans]

    @property
    def sets(self) -> list[Closure]:
        return [one for one in self.shown if one.rank]

    @property
    def emptiest(self) -> list[Closure]:
        """One for each number."""
        return [one for one in self.shown if one.is_emptiest]

    @cached_property
    def each(self) -> pd.DataFrame:
        """A row for each school, closed by itself. Empty where `close` is more than 1."""
        singles = self.searched.singles
        return every_school(self.choice, singles) if len(singles) else singles

    @cached_property
    def _plans(self) -> list[Closure]:
        problem = self.choice.problem
        found = []
        for row in self._trials.dropna(subset="plan").itertuples() if len(self._trials) else ():
            closed = with_closed(problem, problem.school_ids[list(row.schools)])
            about = {
                "noted": (*rule_set(closed).notes, *goal_notes(closed)),
                "kind": Kind.CLOSURE,
                "label": row.label,
                "fewest_possible": None if pd.isna(row.fewest_possible) else row.fewest_possible,
                "is_emptiest": row.schools == tuple(self.choice.emptiest(row.number)),
                "rank": None if pd.isna(row.rank) else int(row.rank),
                "price": row.price,
            }
            found.append(Closure(closed, self.searched.zones[row.plan], row.plan, **about))
        return found

    @property
    def numbers(self) -> list[int]:
        return sorted({*self._trials.get("number", ())})

    @cached_property
    def screen(self) -> Callable[[int], Screen]:
        """By number. Only the last is kept, since each may take a hundred megabytes."""
        return lru_cache(1)(self._screen)

    def _screen(self, number: int) -> Screen:
        lawful = [one for one in self._plans if one.rank and len(one.close) == number and not one.broken]
        most_moved = max((one.measures["students_moved"] for one in lawful), default=math.inf)
        trials = self._trials[self._trials["number"] == number]
        return Screen(self.choice, number, trials, most_moved, self.seed, self.searched.seconds is not None)

    def screened_by_number(self) -> Iterator[pd.DataFrame]:
        return (self.screen(number).table for number in self.numbers)

    @property
    def screened(self) -> pd.DataFrame:
        """Each set, or a sample where there are too many: close, verdict and fewest_possible."""
        tables = list(self.screened_by_number())
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["close", "verdict"])

    def _with_burden(self, closure: Closure) -> Closure:
        problem = self.choice.problem
        if not problem.groups:
            return closure
        return replace(closure, burden=exact_burden(problem, closure, *self._peers(closure)))

    def _peers(self, closure: Closure) -> tuple[Ints, str]:
        sets, among = self.screen(len(closure.close)).peers
        return sets, wording(self.choice.problem)(among)

    def public_burdens(self, gate: Gate) -> dict[str, pd.DataFrame]:
        """By plan, and empty without groups."""
        today = todays_plan(self.choice.problem)
        shown = self.shown if today.problem.groups else []
        return {one.name: public_burden(gate, today, one, *self._peers(one)) for one in shown}

    @property
    def noted(self) -> list[Note]:
        clock = [] if self.searched.seconds is None else [Note("on_the_clock", seconds=self.searched.seconds)]
        goal = goal_notes(self.choice.problem)
        goal += [Note("closures_ranked_by_change")] if goal_of(self.choice.problem) else []
        return [Note("together", notes=list(self.choice.room())), *self.choice.notes, *goal, *clock]

    @property
    def screen_notes(self) -> list[Note]:
        """For each number: what was tried, and what is proven."""
        return [Note("together", notes=list(self.screen(number).notes())) for number in self.numbers]

    @property
    def notes(self) -> tuple[str, ...]:
        return wording(self.choice.problem).each(self.noted)


def closures(
    problem: Problem,
    close: int | None = None,
    *,
    among: Sequence[str] | None = None,
    keep: Sequence[str] | None = None,
    max_moved: float | None = None,
    seed: int = 0,
    seconds: float | None = None,
    effort: float = 1.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Closures:
    """The best sets of `close` schools, each with its plan from `recommend`.

    Without `close`, it gives one set for each number that the seats allow, from a quicker search. `among` and `keep`
    name schools, and stand in for those keys of [closures]. With `seconds` the clock bounds the search, and not steps.
    """
    check_above_zero(WHERE, seconds=seconds, effort=effort, workers=workers)
    if max_moved is not None:
        rule_set(problem, max_moved=max_moved)  # Refuses a cap that is no share, or that the locks pass.
        problem = problem.with_rules(max_moved=max_moved)
    check_goal(problem)
    choice = Choice.of(problem, among, keep)
    if seconds is not None:
        warm_up(PricedSpace.of(choice.constraints))
    job = Job(seed, False, seconds, effort, workers or cores(), progress)
    return Closures(choice, searched(choice, [] if close is None else [close], job, close in (None, 1)), seed)


def searched(choice: Choice, numbers: Sequence[int], job: Job, with_singles: bool = True) -> Searched:
    """With no numbers, a quick search for each that the seats allow. `with_singles` drafts each school's closure."""
    for number in numbers or [1]:
        choice.check(number)
    if numbers:
        return _searched(choice, sorted({*numbers}), job, THOROUGH, with_singles)
    numbers = range(1, choice.most_closures + 1)
    share = np.clip(_NUMBERS_IN_FULL / max(1, len(numbers)), _LEAST_EFFORT, 1)
    return _searched(choice, numbers, replace(job, effort=job.effort * share), QUICK, with_singles)


def _searched(choice: Choice, numbers: Sequence[int], job: Job, breadth: Breadth, with_singles: bool) -> Searched:
    rows = []
    zones = {}
    unclosed = None
    singles: list[Trial] = []
    if with_singles and 1 not in numbers:
        search = SetSearch(choice, 1, replace(job, progress=None), QUICK, None)
        search.draft_each()
        singles = list(search.trials.values())
        unclosed = search.unclosed
    for stage, number in enumerate(numbers):
        left = job.remainder()
        own = replace(left, seconds=left.seconds and left.seconds / (len(numbers) - stage))
        search = SetSearch(choice, number, own.stage(stage, len(numbers)), breadth, unclosed)
        unclosed = search.unclosed
        if with_singles and number == 1:
            search.draft_each()
            singles = list(search.trials.values())
        best, emptiest = search.winners()
        if not best:
            cause = f"closing any {count(number, 'school')} that were tried makes the rules contradict each other"
            raise refusal(WHERE, f"close {number}", cause, "Raise [rules] max_moved, or drop a rule.")
        labels = {trial.schools: f"{number}{ascii_lowercase[place]}" for place, trial in enumerate(best)}
        names = {schools: name_of(Kind.CLOSURE, label) for schools, label in labels.items()}
        ranks = {schools: rank for rank, schools in enumerate(names, 1)}
        if emptiest.plan and emptiest.schools not in names:
            labels[emptiest.schools] = f"{number}, emptiest"
            names[emptiest.schools] = name_of(Kind.CLOSURE, f"{number}-emptiest")
        for schools in dict.fromkeys([*names, *search.trials]):
            trial = search.trials[schools]
            row = {"number": number, "close": json.dumps(choice.problem.school_ids[list(schools)].tolist())}
            row |= {"plan": names.get(schools), "label": labels.get(schools), "rank": ranks.get(schools)}
            row |= {"fewest_possible": trial.floor if math.isfinite(trial.floor) else None}
            rows.append(row | dict(zip(("rules_broken", "price"), trial.rank or (None, None), strict=True)))
            if trial.plan and schools in names:
                zones[names[schools]] = trial.plan.zone
    return Searched(pd.DataFrame(rows), zones, figures_of(choice, singles), job.seconds)
