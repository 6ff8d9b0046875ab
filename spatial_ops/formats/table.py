"""A table from any format, whose columns are found and checked in one way."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Findings, InputError, did_you_mean, refusal, some
from spatial_ops.formats.cells import Uncalculated
from spatial_ops.formats.numbers import MISSING_CODES, AmbiguousNumberError, parse_numbers, without_footnote
from spatial_ops.formats.text import cell_text, fold, loose
from spatial_ops.formats.year_names import dated
from spatial_ops.settings import Input

SHAPEFILE_NAME_LENGTH = 10
_SCIENTIFIC = re.compile(r"\d[.,](\d+)E\+(\d+)", re.IGNORECASE)
_PLAIN_NUMBER = r"-?[0-9]+(\.[0-9]+)?"
_MOST_ROWS_WITH_NOTES = 500_000


class Row(NamedTuple):
    number: int
    cells: list[Any]


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    frame: pd.DataFrame  # Cells as the file typed them. The index is the row's number as its user sees it.
    options: Input
    usual_mark: str | None = "."
    row_word: str = "row"
    geometry: Any = None  # A GeoSeries with the same index.
    adjacency: list[Any] | None = None  # Of a GerryChain graph: each row's neighbours.
    is_private: bool = False  # Of students. Without a header, its column names would be one student's row.
    top_rows: tuple[Row, ...] = ()  # Of a sheet: down to the row that was taken for the header.
    left_out: "Table | None" = None  # The rows that `where` in the settings does not keep.
    short_names: Mapping[str, str] = field(default_factory=dict)  # Folded: other names for some columns.
    year: int | None = None  # That of its folder.

    def __len__(self) -> int:
        return len(self.frame)

    def where(self, keep: Flags) -> "Table":
        geometry = None if self.geometry is None else self.geometry[keep]
        return replace(self, frame=self.frame[keep], geometry=geometry)

    def matching(self, wanted: Mapping[str, Sequence[str]], key: str) -> Flags:
        """The rows that have one of the wanted values in each of these columns."""
        keep = np.ones(len(self), bool)
        for name, values in wanted.items():
            choices = set(map(loose, values))
            keep &= np.array([loose(text or "") in choices for text in self.text(name, key)], bool)
        return keep

    @property
    def columns(self) -> list[str]:
        """The names that stand for one column each."""
        names = [str(name) for name in self.frame.columns]
        return [name for name in names if name and names.count(name) == 1]

    @property
    def has_polygons(self) -> bool:
        return self.geometry is not None and bool(self.geometry.geom_type.str.contains("Polygon").any())

    def has_uncalculated(self, name: str) -> bool:
        return bool(self.top_rows) and any(isinstance(cell, Uncalculated) for cell in self.frame[name])

    def has(self, name: str) -> bool:
        return fold(name) in map(fold, self.frame.columns) or fold(name) in self.short_names

    def in_year(self, year: int) -> "Table":
        """Of "Capacity 2024-25" and "Capacity 2025-26", this year's then also answers to "Capacity"."""
        own = [
            (fold(found.rest), name) for name in self.columns if (found := dated(name)) and found[::2] == (year, True)
        ]
        return replace(
            self, year=year, short_names={**self.short_names, **{short: name for short, name in own if short}}
        )

    def _column(self, name: str, key: str) -> pd.Series:
        headers = [str(header) for header in self.frame.columns]
        if fold(name) not in map(fold, headers):
            name = self.short_names.get(fold(name), name)
        matches = [place for place, header in enumerate(headers) if header == name] or [
            place for place, header in enumerate(headers) if fold(header) == fold(name)
        ]
        if not matches:
            way_out = f"Add it, or name the right one in {key}." if key else "Add it."
            if fold(name[:SHAPEFILE_NAME_LENGTH]) in map(fold, headers):
                way_out = f"A shapefile cuts names to {SHAPEFILE_NAME_LENGTH} letters. {way_out}"
            helpful = f"{did_you_mean(name, headers)}{way_out} The columns are {some(headers, 12)}."
            remedy = way_out if self.is_private else helpful
            raise refusal(self.label, f"column {name}", "there is no such column", remedy)
        if len(matches) > 1:
            raise refusal(self.label, f"column {name}", f"{len(matches)} columns have this name", "Rename all but one.")
        return self.frame.iloc[:, matches[0]]

    def cells(self, name: str, key: str) -> list[object]:
        """A column, in any letter case. `key` is the setting that names it."""
        column = self._column(name, key).astype(object)
        cells = column.where(column.notna(), None).tolist()
        if formulas := [row for row, cell in enumerate(cells) if isinstance(cell, Uncalculated)]:
            remedy = "Open the workbook in a spreadsheet program, let it calculate, and save it."
            raise refusal(self.label, self.place(name, formulas), "formulas have no saved result", remedy)
        return cells

    def coded(self, name: str, key: str) -> tuple[list[object], Ints]:
        """Cells, and each row's place among them. A column of one type gives each once: a table may have millions."""
        column = self._column(name, key)
        if column.dtype == object:
            return self.cells(name, key), np.arange(len(column))
        codes, distinct = pd.factorize(column)
        return [*distinct.tolist(), None], codes

    def text(self, name: str, key: str) -> list[str | None]:
        cells, codes = self.coded(name, key)
        return np.array([cell_text(cell) for cell in cells], object)[codes].tolist()

    def text_series(self, name: str, key: str) -> pd.Series:
        """The same, with one space between words, and numbered from 0."""
        cells, codes = self.coded(name, key)
        texts = pd.Series(
            [" ".join(text.split()) if (text := cell_text(cell)) else None for cell in cells], dtype="str"
        )
        return texts.take(codes).reset_index(drop=True)

    def numbers(self, name: str, key: str, seats: bool = False) -> Floats:
        """NaN where a cell holds no number. A footnote's mark is passed over."""
        column = self._column(name, key)
        has_points = (self.options.decimal or self.usual_mark) == "." and not seats
        if column.dtype == "str" and has_points and column.str.fullmatch(_PLAIN_NUMBER, na=True).all():
            column = column.astype("float64[pyarrow]")
        if column.dtype.kind in "iuf":
            found = column.to_numpy(float, copy=True, na_value=np.nan)
            return np.where(np.isfinite(found), found, np.nan)
        cells, codes = self.coded(name, key)
        try:
            bare = list(map(without_footnote, cells))
            return np.array(parse_numbers(bare, self.options.decimal, self.usual_mark, seats), float)[codes]
        except AmbiguousNumberError as error:
            cause = f'"{cells[error.position]}" is ambiguous: its mark may stand for decimals or for thousands'
            remedy = 'Set [input] decimal = "." or "," in district.toml.'
            raise refusal(
                self.label, self.place(name, [int(np.argmax(codes == error.position))]), cause, remedy
            ) from None

    def amounts(self, name: str, key: str, findings: Findings, seats: bool = False) -> Floats:
        """Numbers that cannot be negative, so that a code such as -1 or -999 is a missing one."""
        found = self.numbers(name, key, seats)
        if len(rows := np.flatnonzero(np.isin(found, MISSING_CODES))):
            codes = some(f"{code:.0f}" for code in np.unique(found[rows])[::-1])
            findings.warn(self.label, self.place(name, rows), f"read {codes} as missing", "If not, correct it.")
            found[rows] = np.nan
        if len(self) <= _MOST_ROWS_WITH_NOTES:
            cells = self.cells(name, key)
            if noted := [row for row, cell in enumerate(cells) if without_footnote(cell) is not cell]:
                cause = f'read "{cells[noted[0]]}" as {found[noted[0]]:g}, without the mark of a footnote'
                findings.warn(self.label, self.place(name, noted), cause, "Check what the note says.")
        return found

    def if_numbers(self, name: str) -> Floats | None:
        """For telling what a column holds: None unless most of its values are numbers."""
        try:
            found = self.numbers(name, "", seats=True)
        except InputError:  # The decimal mark is in doubt, which reading it will say.
            return np.ones(len(self))
        filled = sum(text is not None for text in self.text(name, ""))
        return found if 2 * np.isfinite(found).sum() > filled else None

    def holds_numbers(self, name: str) -> bool:
        return self.if_numbers(name) is not None

    def not_of_other_years(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not (found := dated(name)) or found.year == self.year]

    def ids(self, name: str, key: str, findings: Findings) -> list[str]:
        """A column that no row may leave blank."""
        ids = self.text(name, key)
        self.refuse_rounded(name)
        if blank := [row for row, text in enumerate(ids) if text is None]:
            findings.error(self.label, self.place(name, blank), "the id is missing", "Give each row one, or remove it.")
        return [text or f"({self.row_word} {row})" for text, row in zip(ids, self.frame.index, strict=True)]

    def refuse_rounded(self, name: str) -> None:
        """6.03710E+13 was a block's id, and cannot be told from its neighbours' any more."""
        texts = self.text(name, "")
        forms = (_SCIENTIFIC.fullmatch(text or "") for text in texts)
        if rows := [row for row, form in enumerate(forms) if form and len(form[1]) < int(form[2])]:
            cause = f'a spreadsheet has rounded the ids, as in "{texts[rows[0]]}"'
            remedy = "Go back to the original, and import this column as text before saving."
            raise refusal(self.label, self.place(name, rows), cause, remedy)

    def report_duplicates(self, name: str, ids: list[str], remedy: str, findings: Findings) -> None:
        repeated = np.flatnonzero(pd.Index(ids).duplicated(keep=False))
        if len(repeated):
            names = list(dict.fromkeys(ids[row] for row in repeated))
            if any("." in text for text in names):
                remedy += ' If a spreadsheet made "13.10" into 13.1, store the ids as text.'
            findings.error(self.label, self.place(name, repeated), f"duplicate ids: {some(names)}", remedy, names)

    def place(self, column: str, positions: Iterable[int]) -> str:
        rows = self.frame.index[list(positions)]
        noun = f"{self.row_word}s" if len(rows) > 1 else self.row_word
        where = f"{noun} {some(rows)}"
        return f"column {column}, {where}" if column else where
