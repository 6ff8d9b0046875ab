"""Students per unit: from the units file, or from a table keyed by unit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import cell_text
from spatial_ops.formats.year_names import school_year
from spatial_ops.inputs.students.grades import grade_columns
from spatial_ops.inputs.students.long_rows import (
    Labels,
    grade_column,
    grades_in,
    no_rows_of_year,
    year_column,
    years_in,
)
from spatial_ops.inputs.units.rows import UnitRows
from spatial_ops.settings import Counts, Settings


@dataclass(frozen=True, eq=False)
class CountTable:
    table: Table
    unit_of: Ints  # By row; negative for a row of no unit.
    shapeless: Table | None  # Its rows for the units file's rows with no geometry.
    grades: Labels | None = None  # By row, where a unit has one for each.
    years: Labels | None = None
    keys: tuple[str, ...] = ()  # The columns of the units, the grades and the years.

    @classmethod
    def of_units(cls, units: UnitRows) -> "CountTable":
        return cls(units.table, units.unit_of, units.shapeless)

    @classmethod
    def keyed(
        cls, table: Table, source: Counts, key: str, units: UnitRows, settings: Settings, findings: Findings
    ) -> "CountTable":
        """`key` is the setting that names the table."""
        column = source.id or settings.units.id
        ids = table.ids(column, f"{key} id", findings)
        may_be_sparse = settings.input.unknown_count is not None
        unit_of = units.ids.of_rows(ids, table.label, f"column {column}", findings, may_be_sparse)
        shapeless = table.where(np.isin(ids, units.shapeless_ids) & (unit_of < 0))
        if table.geometry is not None and not (source.grade or source.year):
            return cls(table, unit_of, shapeless)
        table, unit_of = table.where(unit_of >= 0), unit_of[unit_of >= 0]
        labels = [units.ids.ids[unit] for unit in unit_of]
        grades = years = None
        if year := source.year or year_column(table, list(labels), column, key, findings):
            years = years_in(table, year, f"{key} year", findings)
            labels = [f"{label} in {school_year(one)}" for label, one in zip(labels, years, strict=True)]
        if grade := source.grade or grade_column(table, list(labels), column, key, findings):
            grades = grades_in(table, grade, f"{key} grade")
            told_apart = _parts_kept_apart(table.text(grade, ""), grades)
            labels = [f"{label} in grade {one}" for label, one in zip(labels, told_apart, strict=True)]
        remedy = f"Give each unit one row, or name the column that tells them apart in {key} grade or year."
        table.report_duplicates(column, labels, remedy, findings)
        return cls(table, unit_of, shapeless, grades, years, tuple(filter(None, (column, year, grade))))

    @property
    def is_long(self) -> bool:
        return len(self.keys) > 1

    def of_year(self, year: int) -> "CountTable":
        if self.years is None:
            return self
        if not (rows := self.years == year).any():
            raise no_rows_of_year(self.table, self.keys[1], school_year(year))
        grades = None if self.grades is None else self.grades[rows]
        return CountTable(self.table.where(rows), self.unit_of[rows], None, grades, None, self.keys)

    def counts(
        self,
        column: str,
        key: str,
        units: UnitRows,
        settings: Settings,
        findings: Findings,
        grades: Sequence[str] | None = None,
    ) -> Floats:
        """Of rows by grade, the sum of these `grades`. A unit that has only other grades has none."""
        rows = np.ones(len(self.table), bool) if self.grades is None or grades is None else np.isin(self.grades, grades)
        is_listed = np.isin(range(len(units.ids.ids)), self.unit_of)
        found = _column_counts(
            self.table.where(rows), self.unit_of[rows], is_listed, units, column, key, settings, findings
        )
        if self.shapeless is not None and (unplaced := np.nansum(self.shapeless.numbers(column, key))):
            cause = f"{unplaced:,.0f} students are in rows with no geometry"
            findings.warn(self.table.label, f"column {column}", cause, "They are not counted in any zone.")
        return found


def _parts_kept_apart(texts: list[str | None], grades: Labels) -> list[str]:
    """KH and KF are two rows of one grade. Beside both, a row for K may be their total, and so counts as a repeat."""
    summed = {text for own in grade_columns(set(filter(None, texts))).values() if len(own) > 1 for text in own}
    return [text if text and text in summed else grade for text, grade in zip(texts, grades, strict=True)]


def refuse_differing(one: CountTable, other: CountTable, column: str, level: str, units: UnitRows) -> None:
    """The same column in two files. Units for which either gives no number are not compared."""
    size = len(units.ids.ids)
    sums = []
    largest = []
    for source in (one, other):
        values = source.table.numbers(column, "")
        known = (source.unit_of >= 0) & ~np.isnan(values)
        largest.append(np.full(size, np.nan))
        np.fmax.at(largest[-1], source.unit_of[known], values[known])
        sums.append(np.bincount(source.unit_of[known], values[known], size))
    differ = (np.abs(largest[0] - largest[1]) > 1e-4) & (np.abs(sums[0] - sums[1]) > 1e-4)
    if differ.any():
        cause = (
            f"{other.table.label} has this column too, with other values for {count(int(differ.sum()), 'unit')} "
            f"({sums[0].sum():,.0f} in all here, {sums[1].sum():,.0f} there)"
        )
        remedy = f'Say which file is meant with [levels.{level}] counts = {{ file = "..." }}.'
        raise refusal(one.table.label, f"column {column}", cause, remedy)


def _column_counts(
    table: Table,
    unit_of: Ints,
    is_listed: Flags,
    units: UnitRows,
    column: str,
    key: str,
    settings: Settings,
    findings: Findings,
) -> Floats:
    values = table.numbers(column, key)
    values[unit_of >= 0] = table.where(unit_of >= 0).amounts(column, key, findings)
    cells = table.cells(column, key)
    ids = np.array(units.ids.ids, object)
    known = unit_of >= 0
    if len(rows := np.flatnonzero(known & (values < 0))):
        cause = f"negative counts: {some(f'{values[row]:g} in unit {ids[unit_of[row]]}' for row in rows)}"
        findings.error(table.label, table.place(column, rows), cause, "Correct them.", ids[unit_of[rows]])
    # A blank beside another row of the same unit is no missing count; "<10" always is.
    blank = np.array([cell_text(cell) is None for cell in cells], bool)
    counted = np.bincount(unit_of[known & ~np.isnan(values)], minlength=len(ids)) > 0
    rows = np.flatnonzero(known & np.isnan(values) & ~(blank & counted[unit_of]))
    stand_in = settings.input.unknown_count
    absent = ids[~is_listed]
    unknown = [*ids[unit_of[rows]], *absent]
    if unknown:
        shown = [f'{ids[unit_of[row]]} ("{cell_text(cells[row]) or ""}")' for row in rows]
        cause = f"the count is missing, suppressed or no number for {count(len(unknown), 'unit')}: "
        cause += some(shown + [f"{unit} (no row)" for unit in absent])
        place = table.place(column, rows) if len(rows) else f"column {column}"
        if stand_in is None:
            remedy = "Fill them in, or set [input] unknown_count to the number to use."
            findings.error(table.label, place, cause, remedy, unknown)
        else:
            findings.warn(table.label, place, cause, f"Each counts as {stand_in:g}.", unknown)
    values[rows] = stand_in or 0
    totals = _combined(np.nan_to_num(values[known]), unit_of[known], table, units, column, settings, findings)
    return np.where(is_listed, totals, stand_in or 0)


def _combined(
    values: Floats, unit_of: Ints, table: Table, units: UnitRows, column: str, settings: Settings, findings: Findings
) -> Floats:
    """One count a unit, where its rows may repeat the count or split it."""
    ids = np.array(units.ids.ids, object)
    how = settings.units.repeated_rows
    sums = np.bincount(unit_of, values, len(ids))
    largest = np.zeros(len(ids))
    np.maximum.at(largest, unit_of, values)
    several = np.bincount(unit_of, values > 0, len(ids)) > 1
    if how == "sum" or not several.any() or table.geometry is None:
        return sums
    differ = several & (np.bincount(unit_of, (values > 0) & (values != largest[unit_of]), len(ids)) > 0)
    summing = 'If each row holds a part of its unit\'s students, set [units] repeated_rows = "sum".'
    if differ.any():
        cause = f"duplicate ids with different counts: {some(ids[differ])}"
        findings.error(table.label, f"column {column}", cause, f"Give each unit its own id. {summing}", ids[differ])
    elif how is None:
        cause = f"units over several rows with the same count, which is counted once: {some(ids[several])}"
        findings.warn(table.label, f"column {column}", cause, summing, ids[several])
    return largest
