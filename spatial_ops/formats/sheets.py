"""CSV and Excel, with whatever stands around the table: titles, empty rows, totals and notes."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from spatial_ops.findings import Findings, count, did_you_mean, refusal, some
from spatial_ops.formats import limits
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import cell_text, decode, fold
from spatial_ops.settings import Input

_HEADER_WITHIN = 50
_TOTAL = re.compile(r"(grand_|district_|sub_?)?(totals?|sum):?")


class Row(NamedTuple):
    number: int
    cells: list[Any]


def read_csv(path: Path, label: str, expected: Sequence[str], options: Input, findings: Findings) -> Table:
    data = path.read_bytes()
    limits.check(label, max(data.count(b"\n"), data.count(b"\r")), limits.MAX_ROWS, "rows")
    text = decode(data, label, options.encoding, findings)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared:
        text = "\n" + text[declared.end() :]
    separator = declared[1] if declared else max(",;\t|", key=lambda mark: _separator_score(text, mark, expected))
    limits.check(label, text.count("\n"), limits.MAX_ROWS, "rows")
    limits.check(label, text.count(separator), limits.MAX_CELLS, "cells")
    reader = _reader(text, separator)
    rows: list[Row] = []
    try:
        rows.extend(Row(reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        place = f"row {rows[-1].number + 1 if rows else 1}"
        raise refusal(label, place, f"it is not valid CSV ({error})", "Look for a stray quote.") from None
    return Table(label, _frame(rows, label, expected, findings), options, "." if separator == "," else None)


def _reader(text: str, separator: str) -> Any:
    # Strict, or an unclosed quote would swallow the rows after it; but padding after a closing quote is harmless.
    text = re.sub(rf'(?<=[^"{re.escape(separator)}\n ])" +(?={re.escape(separator)}|\n|$)', '"', text)
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=True)


def _separator_score(text: str, separator: str, expected: Sequence[str]) -> tuple[int, int]:
    lines = text[:200_000].splitlines()[:_HEADER_WITHIN]
    scores = (_header_score([cell.strip(' "') for cell in line.split(separator)], expected) for line in lines)
    return max(scores, default=(0, 0))


def _header_score(cells: Iterable[object], expected: Sequence[str]) -> tuple[int, int]:
    names = {fold(cell) for cell in cells} - {""}
    return len(names & set(map(fold, expected))) * (len(names) > 1), len(names)


def read_excel(
    path: Path, label: str, sheet: str | None, expected: Sequence[str], options: Input, findings: Findings
) -> Table:
    import openpyxl

    limits.check_zip(path, label)
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:  # openpyxl warns of styles it skips.
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheet = _choose_sheet(book, label, sheet, expected)
        label = f'{label}, sheet "{sheet}"' if len(book.worksheets) > 1 else label
        strays: list[int] = []
        rows = list(_sheet_rows(book[sheet], label, strays))
    if strays:
        cause = f"left out cells that lie far to the right of the table, beyond {limits.MAX_COLUMNS:,} columns"
        findings.warn(label, f"row {some(strays)}", cause)
    return Table(label, _frame(rows, label, expected, findings, has_separators=False), options)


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
        top = islice(_sheet_rows(book[name], label, []), _HEADER_WITHIN)
        matches, width = max((_header_score(cells, expected) for _, cells in top), default=(0, 0))
        scores[name] = (matches, width > 0)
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


def _frame(
    rows: list[Row], label: str, expected: Sequence[str], findings: Findings, has_separators: bool = True
) -> pd.DataFrame:
    rows = [row for row in rows if any(map(cell_text, row.cells))]
    if not rows:
        raise refusal(label, "", "it has no rows", "Save it again.")
    scores = [_header_score(cells, expected) for _, cells in rows[:_HEADER_WITHIN]]
    top = scores.index(max(scores))
    header = [cell_text(cell) or "" for cell in rows[top].cells]
    while not header[-1]:
        header.pop()
    limits.check(label, len(header) * len(rows), limits.MAX_CELLS, "cells")
    body: dict[int, list[Any]] = {}
    skipped = []
    too_long = []
    for number, cells in rows[top + 1 :]:
        if _is_not_data(cells, header, number - 1 not in body and bool(body)):
            skipped.append(number)
            continue
        if any(map(cell_text, cells[len(header) :])):
            too_long.append(number)
        if any(map(cell_text, cells[: len(header)])):
            body[number] = (cells + [None] * len(header))[: len(header)]
    if too_long and not has_separators:
        findings.warn(label, f"row {some(too_long)}", "left out cells to the right of the table, which have no header")
    elif too_long:
        cause = f"there are more cells than the {len(header)} columns of the header (row {rows[top].number})"
        raise refusal(label, f"row {some(too_long)}", cause, "Put quotes around a value that holds the separator.")
    if skipped:
        cause = f"left out {count(len(skipped), 'row')} of totals, notes or repeated headers"
        findings.warn(label, f"row {some(skipped)}", cause)
    if not body:
        raise refusal(label, f"row {rows[top].number}", "there are no rows under the header", "Save it again.")
    return pd.DataFrame(list(body.values()), index=list(body), columns=header, dtype=object)


def _is_not_data(cells: list[Any], header: list[str], after_a_gap: bool) -> bool:
    texts = [text for text in map(cell_text, cells) if text]
    if len(texts) == 1 and (texts[0].startswith("#") or ": " in texts[0] or (after_a_gap and " " in texts[0])):
        return True
    return bool(_TOTAL.fullmatch(fold(texts[0]))) or texts == [name for name in header if name]
