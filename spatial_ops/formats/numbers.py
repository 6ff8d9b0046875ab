"""Numbers as people write them. A column has one decimal mark, and one that leaves it in doubt is refused."""

import math
import re
from collections.abc import Sequence

from spatial_ops.formats.cells import Merged
from spatial_ops.formats.text import FOOTNOTE_MARKS, cell_text

_GROUPING = re.compile(r"(?<=\d)[ '’\u2009](?=\d{3}(?!\d))")
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_FORM = r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:GROUP\d{2,3})*GROUP\d{3})(?:MARK\d*)?|MARK\d+)(?:[eE][+-]?\d+)?"
_FORMS = {
    mark: re.compile(_FORM.replace("MARK", f"[{mark}]").replace("GROUP", f"[{other}]"), re.ASCII)
    for mark, other in ((".", ","), (",", "."))
}
_FOOTNOTE = re.compile(rf"(?<=\d)\s*([{FOOTNOTE_MARKS}]+|\((\d|[a-z])\)|\[(\d\d?|[a-z])\])$")
# As the US Common Core of Data, the census and most statistical programs write "missing".
MISSING_CODES = [-1, -2, -9, *(-int(digit * length) for digit in "25689" for length in range(2, 10))]


def without_footnote(cell: object) -> object:
    return _FOOTNOTE.sub("", cell.strip()) if type(cell) is str and _FOOTNOTE.search(cell.strip()) else cell


class AmbiguousNumberError(ValueError):
    def __init__(self, position: int) -> None:
        self.position = position


def parse_numbers(cells: Sequence[object], mark: str | None, usual_mark: str | None, seats: bool) -> list[float]:
    """NaN for a cell that is not a finite number.

    `mark` is the user's word. Without it the column's own values decide; then, for "1,234" or "1.234", that
    no school has 1.234 `seats`; then the mark that is usual in this kind of file.
    """
    cells = [None if isinstance(cell, Merged) else cell for cell in cells]
    texts = {position: _plain(cell) for position, cell in enumerate(cells) if isinstance(cell, str)}
    readings = {either: {position: _read(text, either) for position, text in texts.items()} for either in ".,"}
    chosen = readings[mark or _decimal_mark(texts, readings, usual_mark, seats)]
    numbers = [chosen[position] if position in texts else _typed(cell) for position, cell in enumerate(cells)]
    return [number if math.isfinite(number) else math.nan for number in numbers]


def _decimal_mark(
    texts: dict[int, str], readings: dict[str, dict[int, float]], usual_mark: str | None, seats: bool
) -> str:
    unread = {mark: sum(map(math.isnan, numbers.values())) for mark, numbers in readings.items()}
    if unread["."] != unread[","]:
        return min(unread, key=lambda mark: unread[mark])
    doubtful = [position for position in texts if abs(readings["."][position] - readings[","][position]) > 0]
    if not doubtful:
        return "."
    for mark in ".," if seats else "":
        if all(1000 <= readings[mark][position] < 10_000 for position in doubtful):
            return mark
    if usual_mark is None:
        raise AmbiguousNumberError(doubtful[0])
    return usual_mark


def _plain(cell: str) -> str:
    return _GROUPING.sub("", (cell_text(cell) or "").translate(_WIDE_DIGITS).removeprefix("'").replace("−", "-"))


def _read(text: str, mark: str) -> float:
    if not _FORMS[mark].fullmatch(text):
        return math.nan
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def _typed(cell: object) -> float:
    try:
        return math.nan if isinstance(cell, bool) else float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan
