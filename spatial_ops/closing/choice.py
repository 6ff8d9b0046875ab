"""The schools that the board lets close, and what counting seats proves of each set of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, count, refusal
from spatial_ops.inputs.district import school_ids_of
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.rule import Constraints
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.tallies import Tallies
from spatial_ops.plans.wording import wording

WHERE = "closures"
_MOST_LISTED = 200_000
_SAMPLED = 50_000


@dataclass(frozen=True, eq=False)
class Choice:
    """A set is an array of rows of `problem.schools`. Several sets are a row each."""

    problem: Problem
    schools: Ints  # Those that may close.
    reasons: tuple[Note, ...]  # Why others may not.

    @classmethod
    def of(cls, problem: Problem, among: Sequence[str] | None = None, keep: Sequence[str] | None = None) -> "Choice":
        """Each list stands in for its setting."""
        if not problem.has_today:
            cause = f"level {problem.level} has no current plan, so nobody can be said to be displaced"
            raise refusal(WHERE, "", cause, f"Name today's plan in [levels.{problem.level}] school or zones.")
        for magnet in problem.magnets.itertuples():
            if {magnet.school, magnet.name} & {*(among or ())}:
                raise refusal(WHERE, "among", f"{magnet.name} has no zone", "Leave it out. A scenario can close it.")
        named = _flagged(problem, among, "among")
        kept = _flagged(problem, keep, "keep")
        ids = problem.school_ids
        wanted = named if named.any() else ~kept
        locked = problem.school_ids.isin([school for school, units in problem.settings.rules.locked.items() if units])
        is_new = ~np.isin(range(len(ids)), problem.today) & (problem.enrolment.transfers == 0) & ~named
        staying = {"kept_by_keep": kept, "kept_by_locks": locked, "kept_as_new": is_new}
        reasons = [Note(code, school=school) for code, flags in staying.items() for school in ids[flags & wanted]]
        reasons += [
            Note("kept_as_magnet", school=school) for school in problem.magnets.get("school", ()) if not named.any()
        ]
        return cls(problem, np.flatnonzero(wanted & ~kept & ~locked & ~is_new), tuple(reasons))

    @property
    def notes(self) -> list[Note]:
        return [Note("plainly", clause=reason) for reason in self.reasons]

    @cached_property
    def constraints(self) -> Constraints:
        return rule_set(self.problem, max_moved=1.0).constraints

    @cached_property
    def displaced(self) -> Floats:
        """By school: who must move if it closes."""
        return Tallies(self.problem, self.problem.today).attending

    @cached_property
    def _years(self) -> list[int]:
        return self.constraints.banded_years

    @cached_property
    def students(self) -> Floats:
        """By year with a band: all who attend."""
        enrolment = self.problem.enrolment
        return enrolment.attending[self._years].sum(axis=1) + enrolment.transfers.sum()

    @cached_property
    def most(self) -> Floats:
        """By year with a band, and school: how many it may have."""
        return (self.constraints.high * self.problem.enrolment.capacity)[self._years]

    @cached_property
    def fewest(self) -> Floats:
        enrolment = self.problem.enrolment
        return np.maximum(self.constraints.low * enrolment.capacity, enrolment.transfers)[self._years]

    @cached_property
    def cap(self) -> float:
        """In students. The default cap grows with the displaced, and so rules out no set."""
        stated = self.problem.settings.rules.max_moved
        return math.inf if stated in (None, 1) else (stated + TOLERANCE) * self.problem.everyone

    def _left(self, by_school: Floats, sets: Ints) -> Floats:
        """By set and year: the sum over the schools that stay open, less the students."""
        return by_school.sum(axis=1) - by_school.T[sets].sum(axis=-2) - self.students

    def leave_room(self, sets: Ints) -> Flags:
        return np.asarray((self._left(self.most, sets) >= -TOLERANCE * self.students).all(axis=-1))

    def leave_few_enough(self, sets: Ints) -> Flags:
        return np.asarray((self._left(self.fewest, sets) <= TOLERANCE * self.students).all(axis=-1))

    def keep_the_cap(self, sets: Ints) -> Flags:
        return self.displaced[sets].sum(axis=-1) <= self.cap

    def least(self, values: Floats, number: int, including: int | None = None) -> Ints:
        """The set with the lowest of these values by school."""
        return np.sort(self.schools[np.lexsort((values[self.schools], self.schools != including))[:number]])

    def lacks_room(self, number: int, including: int | None = None) -> bool:
        """Whether, in some year, closing even the smallest schools leaves too few seats."""
        left = [self._left(self.most, self.least(most, number, including))[year] for year, most in enumerate(self.most)]
        return bool((left < -TOLERANCE * self.students).any())

    def emptiest(self, number: int) -> Ints:
        return self.least(self.problem.enrolment.utilisation(self.problem.today)[0], number)

    @cached_property
    def most_closures(self) -> int:
        """As far as the seats and any stated cap allow."""
        numbers = range(1, min(len(self.schools), len(self.problem.schools) - 1) + 1)
        return sum(self._cap_allows(number) and not self.lacks_room(number) for number in numbers)

    def _cap_allows(self, number: int) -> bool:
        return bool(self.keep_the_cap(self.least(self.displaced, number)))

    def room(self) -> Iterator[Note]:
        """How many closures the seats allow, and how many they call for."""
        limit = Note("the_seats" if math.isinf(self.cap) else "the_seats_and_cap")
        most = Note("at_most_closures", number=self.most_closures) if self.most_closures else Note("no_closure")
        are_all_free = len(self.schools) == len(self.problem.schools)
        yield Note("room_allows" if are_all_free else "room_allows_among", limit=limit, most=most)
        if not self.leave_few_enough(self.schools[:0]):
            numbers = range(1, self.most_closures + 1)
            fewest = next((number for number in numbers if not self.has_seats_to_spare(number)), None)
            yield Note("fewest_closures", number=fewest) if fewest else Note("no_number_fills")

    def has_seats_to_spare(self, number: int) -> bool:
        """Whether, in some year, closing even the largest schools leaves too many."""
        left = [self._left(self.fewest, self.least(-low, number))[year] for year, low in enumerate(self.fewest)]
        return bool((left > TOLERANCE * self.students).any())

    def check(self, number: int) -> None:
        """Refuses a number of closures that cannot be had at all."""
        problem = self.problem
        place = f"close {number}"
        if not 0 < number < len(problem.schools):
            cause = f"level {problem.level} has {count(len(problem.schools), 'school')}, and one must stay open"
            raise refusal(WHERE, place, cause, f"Close from 1 to {len(problem.schools) - 1}.")
        if number > len(self.schools):
            remedy = " ".join([*wording(problem).each(self.notes), "Close fewer, allow more, or drop a lock."])
            raise refusal(WHERE, place, f"only {count(len(self.schools), 'school')} may close", remedy)
        if not self._cap_allows(number):
            share = self.displaced[self.least(self.displaced, number)].sum() / problem.everyone
            cause = f"even the smallest set displaces {share:.1%} of students, which is more than the cap"
            raise refusal(WHERE, place, cause, "Raise [rules] max_moved, or close fewer.")

    def sets(self, number: int, seed: int) -> Ints:
        """All of them or, where there are too many, a random sample."""
        if math.comb(len(self.schools), number) <= _MOST_LISTED:
            return np.fromiter(chain.from_iterable(combinations(self.schools, number)), int).reshape(-1, number)
        draws = np.random.default_rng(seed).random((_SAMPLED, len(self.schools)), np.float32)
        return np.sort(self.schools[np.argpartition(draws, number, axis=1)[:, :number]], axis=1)


def _flagged(problem: Problem, named: Sequence[str] | None, key: str) -> Flags:
    if named is None:
        return problem.school_ids.isin(getattr(problem.settings.closures, key))
    findings = Findings()
    rows = school_ids_of(problem).match(list(named), WHERE, key, findings) if named else np.array([], int)
    findings.raise_errors()
    return np.isin(range(len(problem.schools)), rows)
