"""The one reader of plans, today's or proposed: a column of the units file, a table, or zone polygons."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import loose
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import rows_of_level
from spatial_ops.inputs.plans import plan_columns, zone_layers
from spatial_ops.plans.problem import NO_SCHOOL
from spatial_ops.settings import Settings

_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Reading:
    """What a file says, before any gap is filled."""

    label: str
    place: str
    zone: Ints
    listed: Flags  # The units that have a row, or lie under a polygon.
    coded: Flags  # Those with a code for no school.
    is_drawn: bool = False
    pairs: list[list[int]] = field(default_factory=list)


def is_drawn(table: Table, units: Ids, settings: Settings) -> bool:
    """Polygons are laid over the units, unless they are the units themselves."""
    if not table.has_polygons or table.has("unit"):
        return False
    column = settings.units.id
    return not table.has(column) or 2 * plan_columns.fit(table, column, units).own <= len(units.ids)


@dataclass(frozen=True)
class PlanReader:
    level: str
    units: Ids
    shapes: Any
    schools: Ids
    settings: Settings
    findings: Findings

    def column(self, table: Table, unit_of: Ints, column: str, key: str) -> Reading:
        """`unit_of` gives each row's unit; rows of no unit are passed over."""
        texts = table.where(unit_of >= 0).text(column, key)
        unit_of = unit_of[unit_of >= 0]
        ids = np.array(self.units.ids, object)
        codes = plan_columns.no_school_codes(self.settings)
        is_code = np.array([bool(codes) and loose(text or "") in codes for text in texts], bool)
        named = [None if code else text for text, code in zip(texts, is_code, strict=True)]
        place = f"column {column}"
        by_row = self.schools.match(named, table.label, place, self.findings, ids[unit_of].tolist())
        zone = np.full(len(ids), NO_SCHOOL)
        np.maximum.at(zone, unit_of, by_row)
        if torn := sorted(set(ids[unit_of[(by_row >= 0) & (by_row != zone[unit_of])]])):
            cause = f"duplicate ids with different schools: {some(torn)}"
            self.findings.error(table.label, place, cause, "Give each unit one school.", torn)
        every = np.arange(len(ids))
        return Reading(table.label, place, zone, np.isin(every, unit_of), np.isin(every, unit_of[is_code]))

    def file(self, table: Table, columns: list[str], key: str, today: Ints | None = None) -> Reading:
        """`columns` may hold the plan; if none is given, they are found. A copy of today's plan gives way."""
        table = rows_of_level(plan_columns.with_every_row(table, [self.units, self.schools]), self.level, self.settings)
        if not len(table):
            raise refusal(table.label, "", f"it has no rows of level {self.level}", "Check that it is the right file.")
        drawn = is_drawn(table, self.units, self.settings)
        keys = None if drawn else plan_columns.unit_column(table, self.units, self.settings)
        is_told = len(columns) == 1 or table.has("school")
        columns = columns or plan_columns.school_columns(table, self.schools, keys)
        if not columns:
            raise plan_columns.no_school_column(table, self.schools, key)
        if len(columns) > 1:
            columns = [self._one_of(table, columns, key, today)]
        if not is_told:
            self.findings.guess(table.label, "", f"took column {columns[0]} for the schools", f"If not, set {key}.")
        if keys is not None:
            ids = table.ids(keys, "", self.findings)
            unit_of = self.units.of_rows(ids, table.label, f"column {keys}", self.findings)
            return self.column(table, unit_of, columns[0], key)
        codes = plan_columns.no_school_codes(self.settings)
        zone, pairs = zone_layers.overlay(
            table, columns[0], self.units, self.shapes, self.schools, codes, self.findings
        )
        return Reading(table.label, "", zone, zone >= 0, np.zeros(len(zone), bool), True, pairs)

    def _one_of(self, table: Table, columns: list[str], key: str, today: Ints | None) -> str:
        """An id and a name may say the same; the column with the fewest unknown schools is then read."""
        by_row = {name: self.schools.positions(table.text(name, "")) for name in columns}
        distinct: list[str] = []
        for name in sorted(columns, key=lambda name: int((by_row[name] < 0).sum())):
            if not any(((by_row[name] == by_row[other]) | (by_row[name] < 0)).all() for other in distinct):
                distinct.append(name)
        if len(distinct) > 1 and today is not None:
            quiet = replace(self, findings=Findings())
            readings = {name: quiet.file(table, [name], key) for name in distinct}
            distinct = [name for name, one in readings.items() if (one.zone != today)[one.listed].any()] or distinct
        if len(distinct) > 1:
            cause = f"any of the columns {some(distinct)} could hold the plan"
            raise refusal(table.label, "", cause, f"Call one school, or name it in {key}.")
        return distinct[0]

    def proposal(self, reading: Reading, today: Ints | None, students: Floats) -> Ints:
        """The whole plan. One that gives only what changes is laid over today's."""
        zone = reading.zone
        if not (zone >= 0).any():
            self.findings.raise_errors()
            raise refusal(reading.label, reading.place, "no unit has a school", "Fill it in, or remove the proposal.")
        if pairs := some(" and ".join(self.schools.names[one] for one in pair) for pair in reading.pairs):
            cause = f"{pairs} have the same polygon"
            self.findings.warn(reading.label, "", cause, "The first has its units, unless [schools] paired lists them.")
        matters = students > 0 if today is None else (students > 0) | (today >= 0)
        if reading.is_drawn and today is not None:
            matters = today >= 0
        if today is not None:
            stated = self._stated(reading, today)
            if (kept := ~stated & (today >= 0)).any():
                cause = f"it gives a school for {int((zone >= 0).sum()):,} of {count(len(zone), 'unit')}"
                remedy = f"It is read as a list of changes: the other {int(kept.sum()):,} keep today's school."
                self.findings.warn(reading.label, reading.place, cause, remedy)
            zone = np.where(stated, zone, today)
            matters &= stated
        self._report_gaps(reading, matters & (zone < 0) & ~reading.coded, students)
        return zone

    def _stated(self, reading: Reading, today: Ints) -> Flags:
        """The units that the file speaks for. For a whole plan with gaps, that is all of them."""
        given = reading.zone >= 0
        changed_share = (reading.zone != today)[given].mean()
        if changed_share >= _NEARLY_ALL and reading.listed.all():
            return given | reading.coded
        listed = reading.listed[today >= 0]
        covers_whole_zones = not np.isin(today[~reading.listed & (today >= 0)], today[reading.listed]).any()
        is_partial = changed_share >= 0.5 or listed.mean() <= 0.5 or covers_whole_zones
        return reading.listed if is_partial else np.ones(len(today), bool)

    def _report_gaps(self, reading: Reading, gaps: Flags, students: Floats) -> None:
        ids = np.array(self.units.ids, object)
        blank = gaps if reading.is_drawn else gaps & reading.listed
        if missing := sorted(ids[gaps & ~blank]):
            cause = f"there is no row for {count(len(missing), 'unit')}: {some(missing)}"
            remedy = "Add them, or keep only the rows of units that change school."
            self.findings.error(reading.label, reading.place, cause, remedy, missing)
        if blank.any() and not self.findings.errors:
            cause = (
                f"it gives no school to {count(int(blank.sum()), 'unit')} "
                f"with {students[blank].sum():,.0f} students: {some(sorted(ids[blank]))}"
            )
            self.findings.warn(reading.label, reading.place, cause, "They are scored as unassigned.", ids[blank])
