"""Excel workbooks, read as their user sees them."""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from spatial_ops.findings import Findings, count, did_you_mean, refusal, some
from spatial_ops.formats import limits
from spatial_ops.formats.cells import Merged, SheetMarks, Uncalculated, sheet_marks
from spatial_ops.formats.sheets import HEADER_WITHIN, header_score, table_in
from spatial_ops.formats.table import Row, Table
from spatial_ops.formats.text import cell_text
from spatial_ops.settings import Input

# "Strict Open XML" differs from the usual kind in its namespaces, which openpyxl does not know.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(officeDocument|spreadsheetml|drawingml)/")


def _opened(path: Path, label: str) -> BinaryIO:
    limits.check_zip(path, label)
    with zipfile.ZipFile(path) as archive:
        if not _STRICT.search(archive.read("_rels/.rels")):
            return path.open("rb")
        usual = io.BytesIO()
        with zipfile.ZipFile(usual, "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return usual


def sheet_names(path: Path, label: str) -> list[str]:
    import openpyxl

    with _opened(path, label) as file:
        return [page.title for page in openpyxl.load_workbook(file, read_only=True).worksheets]


def read_excel(
    path: Path, label: str, sheet: str | None, expected: Sequence[str], options: Input, findings: Findings
) -> Table:
    import openpyxl

    with _opened(path, label) as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet = _choose_sheet(book, label, sheet, expected)
        label = f'{label}, sheet "{sheet}"' if len(book.worksheets) > 1 else label
        strays: list[int] = []
        rows = list(_sheet_rows(book[sheet], label, strays))
        with zipfile.ZipFile(file) as archive:
            marks = sheet_marks(archive, sheet, label)
    if strays:
        cause = f"left out cells that lie far to the right of the table, beyond {limits.MAX_COLUMNS:,} columns"
        findings.warn(label, f"row {some(strays)}", cause)
    table = table_in(_marked(rows, marks, label), label, expected, options, findings, separator=None)
    if hidden := [number for number in table.frame.index if number in marks.hidden_rows]:
        cause = f"read {count(len(hidden), 'hidden row')} like the others"
        findings.warn(label, f"row {some(hidden)}", cause, "Delete those that should not count.")
    return table


def _marked(rows: list[Row], marks: SheetMarks, label: str) -> list[Row]:
    by_number = dict(rows)
    numbers = list(by_number)
    added = 0

    def put(number: int, column: int, value: str) -> None:
        nonlocal added
        if column <= limits.MAX_COLUMNS:
            cells = by_number.setdefault(number, [])
            added += max(1, column - len(cells))
            limits.check(label, added, limits.MAX_CELLS, "cells or more")
            cells.extend([None] * (column - len(cells)))
            cells[column - 1] = value

    for column, top, bottom in marks.merged:
        cells = by_number.get(top, [])
        if column <= len(cells) and (text := cell_text(cells[column - 1])):
            for number in numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]:
                put(number, column, Merged(text))
    for number, column in marks.uncalculated:
        put(number, column, Uncalculated("=?"))
    return [Row(number, by_number[number]) for number in sorted(by_number)]


def _choose_sheet(book: Any, label: str, sheet: str | None, expected: Sequence[str]) -> str:
    names = [page.title for page in book.worksheets]
    if sheet is not None:
        if sheet not in names:
            raise refusal(
                label, f'sheet "{sheet}"', "there is none", f"{did_you_mean(sheet, names)}It has {some(names)}."
            )
        return sheet
    scores = {}
    for name in names:
        top = [header_score(cells, expected) for _, cells in islice(_sheet_rows(book[name], label, []), HEADER_WITHIN)]
        has_a_table = sum(width > 1 for _, width in top) > 1
        scores[name] = (max((matches for matches, _ in top), default=0), has_a_table, bool(top))
    best = [name for name in names if scores[name] == max(scores.values())]
    if len(best) > 1:
        raise refusal(label, "", f"the table could be on any of the sheets {some(best)}", "Name one with `layer`.")
    return best[0]


def _sheet_rows(sheet: Any, label: str, strays: list[int]) -> Iterable[Row]:
    """Those that are not empty. The numbers of rows with a cell too far right are added to `strays`."""
    sheet.reset_dimensions()  # Some programs state them wrongly.
    total = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        limits.check(label, number, limits.MAX_ROWS, "rows or more")
        if len(cells) > limits.MAX_COLUMNS and cells[-1].value is not None:
            strays.append(number)
        filled = [column for column, cell in enumerate(cells[: limits.MAX_COLUMNS], 1) if cell.value is not None]
        if filled:
            total += filled[-1]
            limits.check(label, total, limits.MAX_CELLS, "cells or more")
            yield Row(number, list(map(_as_shown, cells[: filled[-1]])))


def _as_shown(cell: Any) -> object:
    """A number formatted as 00000 keeps its leading zeros."""
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
