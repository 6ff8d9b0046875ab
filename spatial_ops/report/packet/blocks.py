"""The parts of a sheet. Each knows its height, and `templates/packet.html` lays it out by the same figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from spatial_ops.report.lettering import lines_of, width_of

WIDTH_MM = 186  # Within both A4 and Letter.
LINE = 1.22  # In text heights, as are the next two.
PADDING = 0.35  # On each side of a cell.
INDENT = 1.8  # Of a numbered item, or of a name after its colour.
TITLE, HEADING, BODY, SMALL, FINE = 5.4, 3.6, 3.0, 2.6, 2.3  # Text heights, in millimetres.
GAP_MM = 3  # Between tables.
_LONGEST_WORD = 10  # Of a name. A longer one may be broken.
_RULE_MM = 0.27  # Under a row.
_SPARE = 0.985  # Of a line's width, for fonts that differ a little.


@dataclass(frozen=True)
class Text:
    text: str
    bold: str = ""  # What comes first.
    size: float = BODY
    number: int | None = None
    role: str = ""
    above: float = 0.7
    kind: ClassVar = "text"

    def height(self, scale: float) -> float:
        size = scale * self.size
        width = _SPARE * WIDTH_MM / size - (INDENT if self.number else 0)
        return self.above + LINE * size * lines_of(width, self.text, self.bold)


def heading(text: str) -> Text:
    return Text("", text, HEADING, role="heading", above=2.2)


def small(text: str) -> Text:
    return Text(text, size=SMALL, role="note")


class Cell(NamedTuple):
    text: str
    is_bad: bool = False


class TableRow(NamedTuple):
    name: str
    cells: Sequence[Cell]
    is_marked: bool = False
    colour: str = ""


@dataclass(frozen=True, eq=False)
class TableBlock:
    """A column of names, which takes the width that the figures leave. Its rows may be in parts, side by side."""

    role: str
    first_head: str
    heads: Sequence[str]
    rows: Sequence[TableRow]
    parts: int = 1
    size: float = SMALL
    above: ClassVar = 1.0
    kind: ClassVar = "table"

    @cached_property
    def _least_widths(self) -> list[float]:
        """In text heights. A head wraps, and a figure does not."""
        columns = zip(self.heads, *(row.cells for row in self.rows), strict=True)
        return [_widest(head, cells) / _SPARE + 2 * PADDING + 0.2 for head, *cells in columns]

    @property
    def pieces(self) -> list[Sequence[TableRow]]:
        length = -(-len(self.rows) // self.parts)
        return [self.rows[first : first + length] for first in range(0, len(self.rows), length)]

    def _width(self, scale: float) -> float:
        return (WIDTH_MM - GAP_MM * (self.parts - 1)) / self.parts / (scale * self.size)

    def widths(self, scale: float) -> list[float]:
        """Of the figures' columns, which share what the longest name does not need."""
        longest = (max(width_of(row.name) for row in self.rows) + INDENT) / _SPARE + 3 * PADDING
        spare = max(0.0, self._width(scale) - longest - sum(self._least_widths))
        return [width + spare / len(self.heads) for width in self._least_widths]

    def height(self, scale: float) -> float:
        widths = self.widths(scale)
        room = _SPARE * (self._width(scale) - sum(widths) - 2 * PADDING)
        word = max(width_of(word) + INDENT * bool(row.colour) for row in self.rows for word in row.name.split(" "))
        if room < min(word, _LONGEST_WORD):
            return float("inf")
        heads = [lines_of(room, "", self.first_head)]
        heads += [
            lines_of(_SPARE * (width - 2 * PADDING), "", head) for width, head in zip(widths, self.heads, strict=True)
        ]
        names = [[lines_of(room - INDENT * bool(row.colour), row.name) for row in piece] for piece in self.pieces]
        line = LINE * scale * self.size
        return self.above + max(sum(line * lines + _RULE_MM for lines in (max(heads), *piece)) for piece in names)


def _widest(head: str, cells: Sequence[Cell]) -> float:
    return max(
        *(width_of(word, is_bold=True) for word in re.split(r" |(?<=-)", head)), *(width_of(*cell) for cell in cells)
    )


Block = Text | TableBlock
