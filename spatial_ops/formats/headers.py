"""A sheet's header, where it takes two rows."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, zip_longest
from typing import NamedTuple

from spatial_ops.formats.table import Row
from spatial_ops.formats.text import cell_text, fold
from spatial_ops.formats.year_names import dated

_CENSUS_LABELS = ("Geography", "id")  # How the second header row of a US census table begins.
_NUMBER = re.compile(r"[-+−]?[\d.,' ]+[%*]*")
_ROWS_LOOKED_AT = 5


class Header(NamedTuple):
    names: list[str]
    last: int  # Its last row's place among the rows.
    short_names: dict[str, str]
    labels: int | None = None  # The number of a row of labels under it, which is left out.


def header_at(rows: Sequence[Row], top: int) -> Header:
    """`top` is the row that looks most like a header. The one above or below may belong to it."""
    above, own, below = (_texts(rows[place]) if 0 <= place < len(rows) else [] for place in (top - 1, top, top + 1))
    if _stands_over_numbers(below, rows[top + 2 :]):
        if _has_groups(own, below) and (not own[0] or below[0] in ("", own[0])):
            return _joined(own, below, top + 1)
        if not below[0] and len(below) <= len(own):
            return Header(own, top + 1, _unique(below, own), rows[top + 1].number)
    if below and below[0] in _CENSUS_LABELS and fold(own[0]) == "geo_id":
        return Header(own, top + 1, {}, rows[top + 1].number)
    filled = list(filter(None, own))
    lacks_names = len(set(filled)) < len(filled) or own[0] in ("", *above[:1])
    if lacks_names and _has_groups(above, own) and sum(map(bool, above)) > 1 and _has_no_number(own):
        return _joined(above, own, top)
    return Header(own, top, {})


def _texts(row: Row) -> list[str]:
    texts = [cell_text(cell) or "" for cell in row.cells]
    while not texts[-1]:
        texts.pop()
    return texts


def _has_no_number(texts: list[str]) -> bool:
    return not any(_NUMBER.fullmatch(text) and not dated(text) for text in texts)


def _stands_over_numbers(texts: list[str], body: Sequence[Row]) -> bool:
    """Whether a row has words, or years, where those under it have numbers."""
    worded = [place for place, text in enumerate(texts) if dated(text) or any(map(str.isalpha, text))]
    under = [_texts(row) for row in body[:_ROWS_LOOKED_AT]]
    are_numbers = (
        all(_NUMBER.fullmatch("".join(row[place : place + 1])) for row in under) for place in worded if place
    )
    return bool(under) and _has_no_number(texts) and any(are_numbers)


def _has_groups(upper: list[str], lower: list[str]) -> bool:
    """Whether a name in the upper row stands over several columns, once or in each."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    return any(
        name and group in ("", pairs[place][0]) and any(upper[: place + 1])
        for place, (group, name) in enumerate(pairs[1:])
    )


def _joined(upper: list[str], lower: list[str], last: int) -> Header:
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    groups: Iterable[str] = accumulate([group for group, _ in pairs], lambda before, group: group or before)
    names = [
        own if name in ("", own) else f"{group} {name}".strip()
        for (own, name), group in zip(pairs, groups, strict=True)
    ]
    return Header(names, last, _unique(lower, names))


def _unique(short: list[str], names: list[str]) -> dict[str, str]:
    return {fold(one): name for one, name in zip(short, names, strict=False) if one and short.count(one) == 1}
