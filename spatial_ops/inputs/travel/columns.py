"""Which columns of a travel table hold the units, the schools and the trips."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings
from spatial_ops.formats.guesses import Candidate, Question, the_one
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.plans import plan_columns
from spatial_ops.inputs.travel import cross_checks
from spatial_ops.measures_of_travel import METRES_IN
from spatial_ops.plans.problem import Problem
from spatial_ops.settings import Travel

_TIMES = "time|dur|min|sec"
_DISTANCES = "dist|len|mile|met|km"
_MEASURE_WORDS = {
    "seconds": "sec",
    "minutes": "min",
    "metres": "(?<!kilo)met",
    "kilometres": "kilo|km",
    "miles": "mile",
}
_NO_TRIP = re.compile(r"rank|id$|(entry|exit|network)_cost")  # The last are parts of QNEAT3's total.
_ROW_NUMBERS = re.compile(r"(origin|destination)_?o?id")  # As ArcGIS numbers the points that it was given.
_JOINED = " - "  # ArcGIS names a pair "origin - destination".
_HALVES = ("Name (from)", "Name (to)")
_ROW_NAMES = "row name"
_SAMPLE_ROWS = 5_000


class Pairs(NamedTuple):
    unit: Ints
    school: Ints
    trip: Floats

    @property
    def known(self) -> "Pairs":
        keep = (self.unit >= 0) & (self.school >= 0) & ~np.isnan(self.trip)
        return self if keep.all() else Pairs(*(part[keep] for part in self))


@dataclass(frozen=True, eq=False)
class TravelColumns:
    """Each guess is tried on a sample of the rows, against the straight lines."""

    table: Table
    source: Travel
    problem: Problem
    units: Ids
    schools: Ids
    findings: Findings

    @property
    def key(self) -> str:
        return f"[levels.{self.problem.level}] travel"

    @cached_property
    def _by_school(self) -> list[str]:
        """The schools' columns, if it has one for each."""
        names = self.table.columns
        own = [name for name in names if self.schools.position(name) >= 0]
        return own if self.source.school is None and 2 * len(own) >= min(len(self.schools.ids), len(names) - 1) else []

    @cached_property
    def _sample(self) -> Table:
        return _sampled(self.table)

    def pairs(self) -> Pairs:
        ends = self._ends()
        if self._by_school:
            self.table.refuse_rounded(ends[0])
            return self._pairs(self.table, ends, None, self.findings)
        self._sample.refuse_rounded(ends[0])
        return self._pairs(self.table, ends, self.source.value or self._value(ends), self.findings)

    def _pairs(self, table: Table, ends: Candidate, value: str | None, findings: Findings) -> Pairs:
        unit = self.units.in_column(table, ends[0], f"{self.key}.unit")
        if value is not None:
            school = self.schools.in_column(table, ends[1], f"{self.key}.school")
            return Pairs(unit, school, table.amounts(value, f"{self.key}.value", findings)).known
        own = self._by_school
        trips = np.concatenate([table.amounts(name, "", findings) for name in own])
        return Pairs(np.tile(unit, len(own)), np.repeat(self.schools.positions(own), len(table)), trips).known

    def _ends(self) -> Candidate:
        """The column of units and, in a table of pairs, that of schools."""
        source = self.source
        sides = {"unit": self._said(source.unit, ("unit", self.problem.settings.units.id), _HALVES[0])}
        if not self._by_school:
            sides["school"] = self._said(source.school, ("school",), _HALVES[1])
        if all(sides.values()):
            return tuple(map(str, sides.values()))
        choices = [[said] if said else self._holding(side) for side, said in sides.items()]
        candidates = [one for one in product(*choices) if len(set(one)) == len(one)]
        question = Question(self.table.label, " and ".join(f"the {side}s" for side in sides), tuple(sides), self.key)
        return the_one(question, candidates, self.findings, self._doubt_of_ends, self._positions)

    def _said(self, stated: str | None, usual: tuple[str, ...], half: str) -> str | None:
        if stated and half in self.table.columns and (fold(stated) == "name" or not self.table.has(stated)):
            return half
        return stated or next(filter(self.table.has, usual), None)

    def _holding(self, side: str) -> list[str]:
        ids = self.units if side == "unit" else self.schools
        names = [name for name in plan_columns.searchable(self._sample) if name not in self._by_school]
        fits = {name: plan_columns.fit(self._sample, name, ids) for name in names if "rank" not in fold(name)}
        if side == "school":  # A column that differs in each row only numbers them.
            fits = {name: one for name, one in fits.items() if one.is_good or one.values < len(self._sample)}
        most = max((one.own for one in fits.values()), default=0)
        if not most and side == "unit":
            plan_columns.unit_column(self._sample, ids, self.problem.settings)  # Says why.
        if not most:
            raise plan_columns.no_school_column(self._sample, ids, f"{self.key}.school")
        return [name for name, one in fits.items() if one.own == most or (one.is_good and one.own >= 0.9 * most)]

    def _positions(self, ends: Candidate) -> bytes:
        sides = zip((self.units, self.schools), ends, strict=False)
        return b"".join(ids.in_column(self._sample, name, "").tobytes() for ids, name in sides)

    def _tried(self, ends: Candidate, value: str | None) -> tuple[Floats, Floats]:
        """The sample's trips, without codes, and their straight lines."""
        unit, school, trips = self._pairs(self._sample, ends, value, Findings())
        straight = np.hypot(*(self.problem.unit_xy[unit] - self.problem.school_xy[school]).T)
        return np.where(cross_checks.are_codes(trips, straight), np.nan, trips), straight

    def _doubt_of_ends(self, ends: Candidate) -> str | None:
        values = [None] if self._by_school else [self.source.value] if self.source.value else self._values(ends)
        tried = [self._tried(ends, value) for value in values]
        are_row_numbers = any(_ROW_NUMBERS.fullmatch(fold(name)) and self._counts_up(name) for name in ends)
        if are_row_numbers and not any(cross_checks.can_be_checked(*one) for one in tried):
            return "the ids may be row numbers"
        doubts = [cross_checks.disagreement(*one) for one in tried]
        if doubts and all(doubts):
            return f"{doubts[0]}{', so these seem to be row numbers, not ids' if are_row_numbers else ''}"
        return None if tried else "no column is left for the trips"

    def _counts_up(self, name: str) -> bool:
        numbers = np.unique(self.table.numbers(name, ""))
        return np.array_equal(numbers, np.arange(1, len(numbers) + 1))

    def _values(self, ends: Candidate) -> list[str]:
        """The columns of numbers whose names do not speak of another measure."""
        sample = self._sample
        names = [name for name in plan_columns.searchable(sample) if fold(name) not in map(fold, (*ends, _ROW_NAMES))]
        names = [name for name in names if sample.holds_numbers(name)]
        if len(names) < 2:
            return names
        measure = self.source.measure
        kind, other_kind = (_DISTANCES, _TIMES) if measure in METRES_IN else (_TIMES, _DISTANCES)
        names = [name for name in names if not _NO_TRIP.search(fold(name))] or names
        others = "|".join(word for one, word in _MEASURE_WORDS.items() if one != measure)
        names = [name for name in names if not re.search(others, fold(name))] or names
        fitting = [name for name in names if re.search(f"{kind}|cost", fold(name))]
        return fitting or [name for name in names if not re.search(other_kind, fold(name))] or names

    def _value(self, ends: Candidate) -> str:
        names = self._values(ends)

        def doubt(value: Candidate) -> str | None:
            """With a single column, it is the measure or the ids that are in doubt, and a warning says so."""
            if len(names) == 1:
                return None
            tried = self._tried(ends, value[0])
            return cross_checks.odd_pace(*tried, self.source.measure) or cross_checks.disagreement(*tried)

        if len(names) == 1 and len(self.table.columns) == len(ends) + 1:
            return names[0]
        question = Question(self.table.label, f"the {self.source.measure}", ("value",), self.key)
        candidates = [(name,) for name in names]
        return the_one(question, candidates, self.findings, doubt, lambda one: tuple(self._sample.text(one[0], "")))[0]


def _sampled(table: Table) -> Table:
    if len(table) <= _SAMPLE_ROWS:
        return table
    keep = np.zeros(len(table), bool)
    keep[np.random.default_rng(0).choice(len(table), _SAMPLE_ROWS, replace=False)] = True
    return table.where(keep)


def with_plain_columns(table: Table, units: Ids, schools: Ids) -> Table:
    """R and pandas leave the header of the row names blank, and ArcGIS joins a pair in one cell."""
    table = replace(table, frame=table.frame.rename(columns={"": _ROW_NAMES}))
    if not table.has("name") or not all(_JOINED in (text or "") for text in _sampled(table).text("name", "")):
        return table
    ends = pd.Series(table.text("name", ""), table.frame.index, "str").str.partition(_JOINED)
    halves = {
        name: _as_ids(ends[place], ids) for name, place, ids in zip(_HALVES, (0, 2), (units, schools), strict=True)
    }
    return replace(table, frame=table.frame.assign(**halves))


def _as_ids(texts: pd.Series, ids: Ids) -> pd.Series:
    """ "Block 9" may be unit 9. "Location 9" is only the ninth point that ArcGIS was given."""
    distinct = texts.dropna().unique().tolist()
    words = {text.partition(" ")[0] for text in distinct}
    if len(words) == 1 and words != {"Location"} and not (ids.positions(distinct) >= 0).any():
        return texts.str.partition(" ")[2]
    return texts
