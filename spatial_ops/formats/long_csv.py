"""The plain rows of a long CSV file, read in bulk. A row at a time, a county's travel table takes a minute."""

import csv
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from spatial_ops.formats.table import Row

_TOP_LINES = 100


class Split(NamedTuple):
    plain: pd.DataFrame  # Text, by line number.
    others: list[Row]  # The top, and each row that may be a total, a note or a header, with the one before it.


def plain_rows(text: str, separator: str, is_suspect: Callable[[str], bool]) -> Split | None:
    """None where quotes need the careful reader. `is_suspect` is asked of each row's first cell."""
    top = text[: _TOP_LINES * 100_000].split("\n", _TOP_LINES)[:-1]
    if f'{separator} "' in text or len(top) < _TOP_LINES:
        return None
    lines = dict(enumerate(top, 1))
    names = [str(place) for place in range(len(_cells(top[-1], separator)))]

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        lines[row.number] = row.text
        return "skip"

    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode()),
            pyarrow.csv.ReadOptions(skip_rows=_TOP_LINES, column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowException:
        return None
    is_whole = np.ones(text.count("\n") + (not text.endswith("\n")) + 1, bool)
    is_whole[[0, *lines]] = False
    if is_whole.sum() != len(table) or len(names) < 2 or any(line.count('"') % 2 for line in lines.values()):
        return None
    others = {number: _cells(line, separator) for number, line in lines.items()}
    headers = {
        cells[0] for cells in others.values() if len(cells) > 1 and not any(map(str.isdigit, "".join(cells[:2])))
    }
    suspects = [cell for cell in pc.unique(table[0]).to_pylist() if cell in headers or is_suspect(cell or "")]
    is_odd = pc.or_(pc.is_in(table[0], pa.array(suspects, pa.large_string())), pc.is_null(table[1])).to_numpy()
    numbers = np.flatnonzero(is_whole)
    is_odd |= np.append(is_odd[1:] | (np.diff(numbers) > 1), True)
    frame = table.to_pandas().set_axis(numbers)
    odd = frame[is_odd].astype(object).fillna("")
    others |= dict(zip(odd.index, odd.to_numpy().tolist(), strict=True))
    plain = frame[~is_odd]
    del table, frame
    pa.default_memory_pool().release_unused()  # Arrow would keep it, where NumPy cannot use it.
    return Split(plain, [Row(number, others[number]) for number in sorted(others)])


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
