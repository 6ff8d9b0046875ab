"""When something is so, in words."""

from collections.abc import Sequence
from itertools import compress

from spatial_ops.notes import Note


def when(years: Sequence[str], is_so: Sequence[bool]) -> Note:
    """`is_so` has a flag for each of `years`, and at least one is set."""
    first, *others = compress(years, is_so)
    if not others:
        return Note("in_year", year=first)
    has_gaps = years.index(others[-1]) - years.index(first) > len(others)
    return Note(
        "in_some_years" if has_gaps else "from_year_to_year", first=first, last=others[-1], number=len(others) + 1
    )
