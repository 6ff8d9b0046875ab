"""CSV, and the table in any sheet, among whatever stands around it: titles, empty rows, totals and notes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats import limits
from spatial_ops.formats.headers import header_at
from spatial_ops.formats.long_csv import plain_rows
from spatial_ops.formats.table import Row, Table
from spatial_ops.formats.text import FOOTNOTE_MARKS, cell_text, decode, fold
from spatial_ops.settings import Input

HEADER_WITHIN = 50
_MANY_ROWS = 50_000
_NOTE_STARTS = ("#", *(f"{mark} " for mark in (*FOOTNOTE_MARKS, "**")))
_TOTAL = re.compile(r"((grand_|district_)?(totals?|sum)|(.+_)?sub[_-]?totals?):?")


def read_csv(path: Path, label: str, expected: Sequence[str], options: Input, findings: Findings) -> Table:
    data = path.read_bytes()
    limits.check(label, max(data.count(b"\n"), data.count(b"\r")), limits.MAX_ROWS, "rows")
    text = decode(data, label, options.encoding, findings)
    del data
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared:
        text = "\n" + text[declared.end() :]
    separator = declared[1] if declared else max(",;\t|", key=lambda mark: _separator_score(text, mark, expected))
    limits.check(label, text.count("\n"), limits.MAX_ROWS, "rows")
    limits.check(label, text.count(separator), limits.MAX_CELLS, "cells")
    if text.count("\n") > _MANY_ROWS and (split := plain_rows(text, separator, _could_be_no_data)):
        table = table_in(split.others, label, expected, options, findings, separator)
        if table.frame.shape[1] == split.plain.shape[1]:
            others = table.frame.map(cell_text).astype("str").set_axis(split.plain.columns, axis=1)
            is_top = others.index < split.plain.index.min()
            frame = pd.concat([others[is_top], split.plain, others[~is_top]])  # Usually in order, and then no copy.
            frame = frame if frame.index.is_monotonic_increasing else frame.sort_index()
            return replace(table, frame=frame.set_axis(table.frame.columns, axis=1))
    reader = _reader(text, separator)
    rows: list[Row] = []
    try:
        rows.extend(Row(reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        place = f"row {rows[-1].number + 1 if rows else 1}"
        raise refusal(label, place, f"it is not valid CSV ({error})", "Look for a stray quote.") from None
    return table_in(rows, label, expected, options, findings, separator)


def _reader(text: str, separator: str) -> Any:
    # Strict, or an unclosed quote would swallow the rows after it; but padding after a closing quote is harmless.
    text = re.sub(rf'(?<=[^"{re.escape(separator)}\n ])" +(?={re.escape(separator)}|\n|$)', '"', text)
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=True)


def _separator_score(text: str, separator: str, expected: Sequence[str]) -> tuple[int, int, int]:
    """The expected headers that it finds; then the lines that it cuts alike, as a decimal comma does not the header."""
    lines = [line.split(separator) for line in text[:200_000].splitlines()[:HEADER_WITHIN]]
    matches, width = max(
        (header_score([cell.strip(' "') for cell in line], expected) for line in lines), default=(0, 0)
    )
    alike = max(Counter(len(line) for line in lines if len(line) > 1).values(), default=0)
    return matches, alike, width


def header_score(cells: Iterable[object], expected: Sequence[str]) -> tuple[int, int]:
    """The expected names in a row, and its width. R and pandas leave the corner over the row names blank."""
    folded = list(map(fold, cells))
    names = set(folded) - {""}
    has_blank_corner = len(names) == len(folded) - 1 > 1 and not folded[0]
    return len(names & set(map(fold, expected))) * (len(names) > 1), len(names) + has_blank_corner


def table_in(
    rows: list[Row], label: str, expected: Sequence[str], options: Input, findings: Findings, separator: str | None
) -> Table:
    """A workbook has no `separator`."""
    rows = [row for row in rows if any(map(cell_text, row.cells))]
    if not rows:
        raise refusal(label, "", "it has no rows", "Save it again.")
    scores = [header_score(cells, expected) for _, cells in rows[:HEADER_WITHIN]]
    top = scores.index(max(scores))
    header, last, short_names, labels = header_at(rows, top)
    limits.check(label, len(header) * len(rows), limits.MAX_CELLS, "cells")
    body: dict[int, list[Any]] = {}
    skipped = [labels] if labels else []
    too_long = []
    for number, cells in rows[last + 1 :]:
        if _is_not_data(cells, header, number - 1 not in body and bool(body)):
            skipped.append(number)
            continue
        if any(map(cell_text, cells[len(header) :])):
            too_long.append(number)
        if any(map(cell_text, cells[: len(header)])):
            body[number] = (cells + [None] * len(header))[: len(header)]
    if too_long and separator is None:
        findings.warn(label, f"row {some(too_long)}", "left out cells to the right of the table, which have no header")
    elif too_long:
        cause = f"there are more cells than the {len(header)} columns of the header (row {rows[top].number})"
        raise refusal(label, f"row {some(too_long)}", cause, "Put quotes around a value that holds the separator.")
    if skipped:
        cause = f"left out {count(len(skipped), 'row')} of totals, notes or repeated headers"
        findings.warn(label, f"row {some(skipped)}", cause)
    if not body and scores[top][0]:
        raise refusal(label, f"row {rows[top].number}", "there are no rows under the header", "Save it again.")
    frame = pd.DataFrame(list(body.values()), index=list(body), columns=header, dtype=object)
    usual_mark = "." if separator in (",", None) else None
    return Table(label, frame, options, usual_mark, top_rows=tuple(rows[: top + 1]), short_names=short_names)


def _could_be_no_data(first_cell: str) -> bool:
    return not cell_text(first_cell) or bool(_TOTAL.fullmatch(fold(first_cell)))


def _is_not_data(cells: list[Any], header: list[str], after_a_gap: bool) -> bool:
    texts = [text for text in map(cell_text, cells) if text]
    if len(texts) == 1 and (texts[0].startswith(_NOTE_STARTS) or ": " in texts[0] or (after_a_gap and " " in texts[0])):
        return True
    return bool(_TOTAL.fullmatch(fold(texts[0]))) or texts == [name for name in header if name]
