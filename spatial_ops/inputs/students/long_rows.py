"""Tables with a row for each grade, or each year."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.guesses import Question, the_column
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold
from spatial_ops.formats.year_names import Dated, dated, school_year
from spatial_ops.inputs.plans.plan_columns import searchable
from spatial_ops.inputs.students.grades import KNOWN_GRADES, grade_named

Labels = NDArray[np.object_]
TOTAL = "TOTAL"
_STARTS = r"start|begin|fall|autumn"
_ENDS = r"(?<![a-z])(year)?end(ing|s|year|yr)?(?![a-z])|spring|fiscal|(?<![a-z])fy(?![a-z])"


def grades_in(table: Table, column: str, key: str) -> Labels:
    """A row of a unit's total has the grade `TOTAL`."""
    named = cache(lambda text: TOTAL if fold(text) in ("total", "all", "all_grades") else grade_named(text or ""))
    return np.array(list(map(named, table.text(column, key))), object)


def years_in(table: Table, column: str, key: str, findings: Findings) -> Labels:
    """Each as the year in which it begins."""
    texts = table.text(column, key)
    named = {text: _year_named(text) for text in set(texts)}
    if rows := [row for row, text in enumerate(texts) if named[text] is None]:
        cause = f'"{texts[rows[0]] or ""}" is no year'
        raise refusal(table.label, table.place(column, rows), cause, 'Write it like "2027-28".')
    found = {text: one for text, one in named.items() if one}
    lone = {one.year for one in found.values() if not one.is_span}
    are_ends = bool(lone) and _are_ends(table, column, lone, findings)
    years = {text: one.year - (are_ends and not one.is_span) for text, one in found.items()}
    return np.array([years[text] for text in texts], object)


def _are_ends(table: Table, column: str, lone: set[int], findings: Findings) -> bool:
    """Whether 2026 is 2025-26, and not 2026-27."""
    if table.options.lone_year:
        return table.options.lone_year == "end"
    header = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", column).casefold()
    if re.search(_STARTS, header):
        return False
    are_ends = bool(re.search(_ENDS, header))
    year = max(lone) if table.year is None else table.year + 1
    cause = f"read {year} as {school_year(year - are_ends)}"
    remedy = f'Set [input] lone_year to "start" if so, or to "end" if it is {school_year(year - 1)}.'
    if are_ends:
        findings.guess(table.label, f"column {column}", cause, 'If not, set [input] lone_year = "start".')
    elif table.year is not None and year in lone:
        findings.warn(table.label, f"column {column}", cause, remedy)
    return are_ends


def _year_named(text: str | None) -> Dated | None:
    return found if (found := dated(text or "")) and not found.rest else None


def grade_column(table: Table, keys: list[object], but: str, key: str, findings: Findings) -> str | None:
    """Small counts look like grades, so a column of mere numbers must be called grade."""

    def fits(name: str) -> bool:
        found = set(grades_in(table, name, ""))
        is_said = fold(name).startswith("gr") or "grade" in fold(name) or not table.holds_numbers(name) or "K" in found
        has_zero = "0" in table.text(name, "") and "gr" not in fold(name)
        return is_said and not has_zero and 2 * len(found & set(KNOWN_GRADES)) > len(found)

    return _dividing(table, keys, but, fits, Question(table.label, "the grades", ("grade",), key), findings)


def year_column(table: Table, keys: list[object], but: str, key: str, findings: Findings) -> str | None:
    def fits(name: str) -> bool:
        return all(map(_year_named, set(table.text(name, ""))))

    return _dividing(table, keys, but, fits, Question(table.label, "the years", ("year",), key), findings)


def _dividing(
    table: Table, keys: list[object], but: str, fits: Callable[[str], bool], question: Question, findings: Findings
) -> str | None:
    """The column that tells rows of the same key apart, if there are such rows."""
    distinct = len(set(keys))
    if distinct == len(keys):
        return None
    dividing = (
        name for name in searchable(table, but) if len(set(zip(keys, table.text(name, ""), strict=True))) > distinct
    )
    found = list(filter(fits, dividing))
    return the_column(question, found, findings, lambda name: tuple(table.text(name, ""))) if found else None


def count_column(table: Table, but: list[str | None], key: str, findings: Findings) -> str:
    taken = {fold(name) for name in but}
    numeric = [name for name in searchable(table) if fold(name) not in taken and table.holds_numbers(name)]
    question = Question(table.label, "the students", ("count",), key)
    return the_column(question, numeric, findings, lambda name: tuple(table.text(name, "")))


def no_rows_of_year(table: Table, column: str, year: str) -> Exception:
    years = some(sorted(set(filter(None, table.text(column, "")))))
    remedy = 'Add them or, if a year is named by its end, set [input] lone_year = "end".'
    return refusal(table.label, f"column {column}", f"it has no rows for {year}, only for {years}", remedy)
