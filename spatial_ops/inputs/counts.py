"""Students per unit: from the units file, or from a table keyed by unit."""

import numpy as np

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import cell_text
from spatial_ops.inputs.units import UnitRows
from spatial_ops.settings import Settings


def counts_by_unit(table: Table, units: UnitRows, settings: Settings, findings: Findings) -> Ints:
    """The unit of each row of a counts table."""
    column = settings.counts.id or settings.units.id
    ids = table.ids(column, "[counts] id", findings)
    unit_of = units.ids.match(ids, table.label, f"column {column}", findings)
    as_defined = [units.ids.ids[unit] if unit >= 0 else text for unit, text in zip(unit_of, ids, strict=True)]
    table.report_duplicates(column, as_defined, "Give each unit one row.", findings)
    return unit_of


def column_counts(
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
    absent = ids[np.bincount(unit_of[known], minlength=len(ids)) == 0]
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
    return np.where(np.isin(ids, absent), stand_in or 0, totals)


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
