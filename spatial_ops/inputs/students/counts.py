"""Students per unit: from the units file, or from a table keyed by unit."""

from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import cell_text
from spatial_ops.inputs.units.rows import UnitRows
from spatial_ops.settings import Settings


@dataclass(frozen=True, eq=False)
class CountTable:
    table: Table
    unit_of: Ints  # By row; negative for a row of no unit.
    shapeless: Table | None  # Its rows for the units file's rows with no geometry.

    @classmethod
    def of_units(cls, units: UnitRows) -> "CountTable":
        return cls(units.table, units.unit_of, units.shapeless)

    @classmethod
    def keyed(cls, table: Table, column: str, units: UnitRows, settings: Settings, findings: Findings) -> "CountTable":
        ids = table.ids(column, "[counts] id", findings)
        may_be_sparse = settings.input.unknown_count is not None
        unit_of = units.ids.of_rows(ids, table.label, f"column {column}", findings, may_be_sparse)
        if table.geometry is None:
            as_defined = [units.ids.ids[unit] for unit in unit_of[unit_of >= 0]]
            table.where(unit_of >= 0).report_duplicates(column, as_defined, "Give each unit one row.", findings)
        return cls(table, unit_of, table.where(np.isin(ids, units.shapeless_ids) & (unit_of < 0)))

    def counts(self, column: str, key: str, units: UnitRows, settings: Settings, findings: Findings) -> Floats:
        found = _column_counts(self.table, self.unit_of, units, column, key, settings, findings)
        if self.shapeless is not None and (unplaced := np.nansum(self.shapeless.numbers(column, key))):
            cause = f"{unplaced:,.0f} students are in rows with no geometry"
            findings.warn(self.table.label, f"column {column}", cause, "They are not counted in any zone.")
        return found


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
    table: Table, unit_of: Ints, units: UnitRows, column: str, key: str, settings: Settings, findings: Findings
) -> Floats:
    values = table.numbers(column, key)
    cells = table.cells(column, key)
    ids = np.array(units.ids.ids, object)
    known = unit_of >= 0
    if len(rows := np.flatnonzero(known & (values < 0))):
        cause = f"negative counts: {some(f'{values[row]:g} in unit {ids[unit_of[row]]}' for row in rows)}"
        findings.error(table.label, table.place(column, rows), cause, "Correct them.", ids[unit_of[rows]])
    # A blank beside another row of the same unit is no missing count; "<10" always is.
    blank = np.array([cell_text(cell) is None for cell in cells])
    counted = np.bincount(unit_of[known & ~np.isnan(values)], minlength=len(ids)) > 0
    rows = np.flatnonzero(known & np.isnan(values) & ~(blank & counted[unit_of]))
    stand_in = settings.input.unknown_count
    has_no_row = np.bincount(unit_of[known], minlength=len(ids)) == 0
    absent = ids[has_no_row]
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
    return np.where(has_no_row, stand_in or 0, totals)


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
