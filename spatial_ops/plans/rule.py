"""What a rule is, and what the rules hand to the searches and to the bound. The rules themselves are in `rules/`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, at_own_school, sum_by
from spatial_ops.findings import Findings
from spatial_ops.notes import Note
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies
from spatial_ops.settings import SETTINGS_FILE, Rules
from spatial_ops.words.wording import Wording

FREE = -1
STATED_LOCK = Note("stated_lock")
BAND_RULES = ("utilisation", "forecast")
GROUP_SHARE = "group_share"


class Breach(NamedTuple):
    rule: str
    place: str
    amount: float
    note: Note
    school: int | None = None
    units: Sequence[int] = ()


class Banded(NamedTuple):
    """In each row, a zone's sum of `by_unit`, over its seats and plus its base, lies from low to high."""

    by_unit: Floats
    seats: Floats  # By row and school, as are the rest.
    base: Floats
    low: Floats
    high: Floats


@dataclass
class Constraints:
    """Every plan that meets the rules meets these. Only `anchors` is the searches' own choice, and no proof uses it."""

    problem: Problem
    low: Floats  # The band, by year and school.
    high: Floats
    locked: Ints  # By unit: its school, or FREE.
    forbidden: Flags  # By unit and school.
    may_stay: Flags  # Detached units that break no rule while they attend today's school.
    kept: Flags  # Those of them that are locked there.
    anchors: Ints  # By school: the unit that its zone grows from.
    surpluses: Floats  # By row and unit. A zone's sum of each row is at most its entry in
    most_surplus: Floats  # this, by row and school.
    max_moved: float = 1.0  # 1 is no cap.
    together: list[Ints] = field(default_factory=list)
    forbidden_feeds: Flags | bool = False  # By school, and school of the next levels: no small feed may be here.
    lock_reasons: dict[int, Note] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)

    @classmethod
    def none(cls, problem: Problem) -> "Constraints":
        low = np.zeros_like(problem.enrolment.capacity)
        nowhere = np.zeros(len(problem.units), bool)
        forbidden = np.broadcast_to(False, (len(problem.units), len(problem.schools)))  # It takes no memory.
        free = np.full(len(nowhere), FREE)
        no_sums = np.zeros((0, len(nowhere))), low[:0]
        return cls(problem, low, low + np.inf, free, forbidden, nowhere, nowhere, problem.sites, *no_sums)

    @property
    def banded_years(self) -> list[int]:
        """This year, and the forecasts that have a band."""
        return [year for year, high in enumerate(self.high) if year == 0 or np.isfinite(high).any()]

    @property
    def banded(self) -> Banded:
        """A row for each of `banded_years`, and then for each of `surpluses`, which a search treats alike."""
        enrolment = self.problem.enrolment
        years = self.banded_years
        seats = np.broadcast_to(self.problem.capacity, self.most_surplus.shape)
        return Banded(
            by_unit=np.vstack([enrolment.attending[years], self.surpluses]),
            seats=np.vstack([enrolment.capacity[years], seats]),
            base=np.vstack([enrolment.transfers / enrolment.capacity[years], 0 * seats]),
            low=np.vstack([self.low[years], seats - np.inf]),
            high=np.vstack([self.high[years], self.most_surplus / seats]),
        )

    @property
    def pinned(self) -> Ints:
        """The locks of a search: `locked`, and each anchor with all that is kept together with it."""
        pinned = self.locked.copy()
        pinned[self.anchors[self.anchors >= 0]] = np.flatnonzero(self.anchors >= 0)
        for group in self.together:
            pinned[group] = pinned[group].max()
        return pinned

    def lock(self, unit: int, school: int, reason: Note) -> None:
        if self.locked[unit] == FREE:
            self.locked[unit] = school
            self.lock_reasons[unit] = reason
        elif self.locked[unit] != school:
            self.contradict(unit, f'also "{self.problem.school_ids[school]}" ({Wording()(reason)})')

    def contradict(self, unit: int, other: str) -> None:
        """Of a locked unit."""
        name = self.problem.unit_ids[unit]
        school = self.problem.school_ids[self.locked[unit]]
        cause = f'unit "{name}" must attend "{school}" ({Wording()(self.lock_reasons[unit])}), but {other}'
        self.findings.error(SETTINGS_FILE, "[rules]", cause, "Drop one of the two rules.", [name])

    def widened_to(self, utilisation: Floats) -> "Constraints":
        """With a band that takes in these figures, by year and school. NaN leaves it as it is."""
        return replace(self, low=np.fmin(self.low, utilisation), high=np.fmax(self.high, utilisation))

    def taking_in(self, zone: Ints) -> "Constraints":
        """With every band so wide that this plan is in it."""
        most = np.fmax(self.most_surplus, sum_by(zone, self.surpluses, len(self.problem.schools)))
        return replace(self.widened_to(self.problem.enrolment.utilisation(zone)), most_surplus=most)


@dataclass
class Rule:
    problem: Problem
    stated: Rules

    name = ""  # As in the table `breaches`.
    is_waived = True  # By an audit of a plan that breaks it. If not, the audit holds the fault fixed, or ignores it.

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        raise NotImplementedError

    def constrain(self, constraints: Constraints) -> None:
        """Hand the searches and the bound what they must keep."""

    def check(self, constraints: Constraints) -> None:
        """Once all the rules have done so: report whatever contradicts this one."""

    def waiver(self, breaches: list[Breach]) -> Note:
        return Note("waived_for_units", rule=self.name)

    def at_school(self, school: int, amount: float, note: Note, units: Sequence[int] = ()) -> Breach:
        return Breach(self.name, self.problem.school_ids[school], float(amount), note, int(school), units)

    def at_unit(self, unit: int, school: int, amount: float, note: Note) -> Breach:
        place = self.problem.unit_ids[unit]
        holder = int(school) if school >= 0 else None
        return Breach(self.name, place, float(amount), Note("at_unit", unit=place, fault=note), holder, [int(unit)])


class PairRule(Rule):
    """A rule that forbids some units some schools."""

    binds_empty_units = False  # Those with no students in any year.
    against_a_lock = "{} forbids it"

    def pairs(self) -> Flags | None:
        """By unit and school, those that it forbids. None where the district has no such rule."""
        raise NotImplementedError

    def fault(self, unit: int, school: int) -> tuple[float, Note]:
        """By how much the pair breaks it, and what is to be said of the unit."""
        raise NotImplementedError

    @cached_property
    def forbidden(self) -> Flags | None:
        pairs = self.pairs()
        return pairs if pairs is None or self.binds_empty_units else pairs & self.problem.is_lived_in[:, None]

    def broken_at(self, zone: Ints) -> list[int]:
        return [] if self.forbidden is None else np.flatnonzero(at_own_school(self.forbidden, zone)).tolist()

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        for unit in self.broken_at(plan.zone):
            yield self.at_unit(unit, plan.zone[unit], *self.fault(unit, plan.zone[unit]))

    def constrain(self, constraints: Constraints) -> None:
        if self.forbidden is not None:
            constraints.forbidden = constraints.forbidden | self.forbidden

    def check(self, constraints: Constraints) -> None:
        for unit in self.broken_at(constraints.locked):
            if self.binds_empty_units or constraints.lock_reasons[unit] == STATED_LOCK:
                constraints.contradict(unit, self.against_a_lock.format(self.name))
