"""Tables with a row for each grade, or each year."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.guesses import Question, the_column
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold
from spatial_ops.formats.year_names import dated
from spatial_ops.inputs.plans.plan_columns import searchable
from spatial_ops.inputs.students.grades import KNOWN_GRADES, grade_named

Labels = NDArray[np.object_]
TOTAL = "TOTAL"


def grades_in(table: Table, column: str, key: str) -> Labels:
    """A row of a unit's total has the grade `TOTAL`."""
    named = cache(lambda text: TOTAL if fold(text) in ("total", "all", "all_grades") else grade_named(text or ""))
    return np.array(list(map(named, table.text(column, key))), object)


def years_in(table: Table, column: str, key: str) -> Labels:
    """Each as the year in which it begins."""
    texts = table.text(column, key)
    years = {text: _year_named(text) for text in set(texts)}
    if rows := [row for row, text in enumerate(texts) if years[text] is None]:
        cause = f'"{texts[rows[0]] or ""}" is no year'
        raise refusal(table.label, table.place(column, rows), cause, 'Write it like "2027-28".')
    return np.array([years[text] for text in texts], object)


def _year_named(text: str | None) -> int | None:
    return found.year if (found := dated(text or "")) and not found.rest else None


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
    return refusal(table.label, f"column {column}", f"it has no rows for {year}, only for {years}", "Add them.")
