"""Students per unit: from the units file, from a table keyed by unit, or from one point per student."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.inputs import places
from spatial_ops.inputs.ids import whole_form
from spatial_ops.inputs.levels import standard_level
from spatial_ops.inputs.table import Table
from spatial_ops.inputs.text import cell_text
from spatial_ops.inputs.units import Geography, UnitRows
from spatial_ops.settings import Settings

_GRADES = {"es": "k 1 2 3 4 5", "ms": "6 7 8", "hs": "9 10 11 12"}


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
    values, cells = table.numbers(column, key), table.cells(column, key)
    ids, known = np.array(units.ids.ids, object), unit_of >= 0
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
    ids, how = np.array(units.ids.ids, object), settings.units.repeated_rows
    sums, largest = np.bincount(unit_of, values, len(ids)), np.zeros(len(ids))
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


@dataclass(frozen=True)
class StudentPoints:
    """Student-level rows. They stay in here: only sums per unit come out, and no message quotes one."""

    unit_of: Ints
    grades: list[str]
    groups: list[str | None] | None
    size: int

    @classmethod
    def read(
        cls, table: Table, place: Geography, settings: Settings, levels: list[str], findings: Findings
    ) -> "StudentPoints":
        if place.shapes is None:
            raise refusal(table.label, "", "points cannot be placed in a graph", "Give the units as polygons.")
        source = settings.students
        grades = [_grade(text or "") for text in table.text(source.grade, "[students] grade")]
        spots = places.projected(places.points(table, source, "students"), place.shapes.crs)
        tree = shapely.STRtree(place.shapes.to_numpy())
        student, unit = tree.query_nearest(spots, max_distance=max(settings.geometry.tolerance_m, 1e-3))
        unit_of = np.full(len(table), len(place.area))
        np.minimum.at(unit_of, student, unit)  # On a border, the first unit.
        unit_of[unit_of == len(place.area)] = -1
        if outside := int((unit_of < 0).sum()):
            cause = f"{outside:,} of {count(len(table), 'student')} lie outside every unit or have no location"
            if outside == len(table):
                raise refusal(table.label, "", cause, "Check the CRS, and whether longitude and latitude are swapped.")
            findings.warn(table.label, "", cause, "They are not counted in any zone.")
        taught = {grade for level in levels for grade in grades_of(level, settings)}
        if others := Counter(grade for grade in grades if grade not in taught):
            named = [f'"{grade}"' for grade in sorted(others) if len(grade) <= 3]  # A longer text may be a name.
            cause = f"left out {count(others.total(), 'student')} in grades of no level ({some(named)})"
            findings.warn(table.label, f"column {source.grade}", cause, "List a level's grades in [levels.L] grades.")
        groups = table.text(source.group, "[students] group") if source.group else None
        return cls(unit_of, grades, groups, len(place.area))

    def of_level(self, level: str, settings: Settings) -> tuple[Floats, dict[str, Floats]]:
        chosen = np.isin(self.grades, grades_of(level, settings)) & (self.unit_of >= 0)
        groups = np.array(self.groups or [None] * len(chosen), object)
        names = sorted(set(groups[chosen]) - {None})
        sums = [
            np.bincount(self.unit_of[rows], minlength=self.size)
            for rows in [chosen] + [chosen & (groups == name) for name in names]
        ]
        return sums[0].astype(float), dict(zip(names, sums[1:], strict=True))


def grades_of(level: str, settings: Settings) -> list[str]:
    stated = settings.levels[level].grades if level in settings.levels else []
    if not stated and standard_level(level) not in _GRADES:
        raise refusal("district.toml", f"[levels.{level}] grades", "the level has no usual grades", "List them.")
    return [_grade(grade) for grade in stated or _GRADES[standard_level(level)].split()]


def _grade(text: str) -> str:
    plain = re.sub(r"^(grade\s*)?0*(\d+)(st|nd|rd|th)?$", r"\2", whole_form(text.casefold()))
    return "k" if plain in ("0", "kg", "kindergarten") else plain
