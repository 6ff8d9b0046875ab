"""Which school another file's spelling stands for, and which level a name speaks of."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from spatial_ops.formats.text import loose
from spatial_ops.inputs.level_names import STANDARD_LEVELS, bare_name, level_ending, standard_level
from spatial_ops.inputs.schools.spans import grades_in
from spatial_ops.onboarding.survey import words_of

NO_SCHOOL_CODE = re.compile(
    r"z+|x+|9{3,}|0+|-9*1?|n/?a|none|null|water|un(assigned|zoned|defined)|not .*", re.IGNORECASE
)
_CLOSE = 0.8
_LEVEL_HINTS = {
    "es": r"(^|_)es(_|$)|elem|k_?[45](_|$)|^students_e$",
    "ms": r"(^|_)ms(_|$)|(^|_)mid|(?<!\d)[67]_?8(_|$)|^students_m$",
    "hs": r"(^|_)hs(_|$)|(^|_)high|(?<!\d)9_?12|^students_h$",
}
_MIDDLE_GRADES = {"es": 2, "ms": 7, "hs": 10}


class Match(NamedTuple):
    rows: list[int]
    is_alias: bool  # The reader would not find it unaided.
    is_doubtful: bool


def level_hinted(name: str) -> str | None:
    """By a column's or a file's name."""
    found = [level for level, pattern in _LEVEL_HINTS.items() if re.search(pattern, words_of(name))]
    return found[0] if len(found) == 1 else None


def levels_meant(text: str | None) -> list[str]:
    """By a value of a level column: "Middle", or a span of grades such as "K-8"."""
    if standard_level(text or "") in STANDARD_LEVELS:
        return [standard_level(text or "")]
    if not (span := grades_in(text)):
        return []
    lowest, highest = span
    covered = [level for level, grade in _MIDDLE_GRADES.items() if lowest <= grade <= highest]
    return covered or (["es"] if highest <= 6 else [])


class NameMatcher:
    def __init__(self, ids: list[str], names: list[str], levels: list[list[str]]) -> None:
        self.levels = levels
        self._exact: dict[str, list[int]] = {}
        self._bare: dict[str, list[int]] = {}
        for row, spellings in enumerate(zip(ids, names, strict=True)):
            for text in set(map(loose, spellings)):
                self._exact.setdefault(text, []).append(row)
            self._bare.setdefault(bare_name(names[row]), []).append(row)

    def match(self, text: str, level: str | None = None) -> Match | None:
        if loose(text) in self._exact:
            return Match(self._exact[loose(text)], False, False)
        if not re.search(r"[^\W\d]{3}", text):  # Codes that look alike are different schools.
            return None
        level = level_ending(text) or level
        bare = bare_name(text)
        for key in [bare] if bare in self._bare else get_close_matches(bare, self._bare, 1, _CLOSE):
            rows = [row for row in self._bare[key] if not (level and self.levels[row]) or level in self.levels[row]]
            if rows and re.findall(r"\d+", key) == re.findall(r"\d+", bare):
                return Match(rows, True, key != bare or len(rows) > 1)
        return None

    def matches(self, texts: list[str | None], level: str | None = None) -> dict[str, Match | None]:
        """Empty unless the texts mostly name schools. A county's list may be far longer than the district's."""
        distinct = sorted(set(filter(None, texts)))
        if len(distinct) > 20 * len(self.levels) + 200:
            return {}
        found = {text: self.match(text, level) for text in distinct}
        named = sum(one is not None for one in found.values())
        in_words = sum(one is not None and not text.isdigit() for text, one in found.items())
        names_most_schools = in_words >= 0.8 * len(self.levels)
        return found if named and (2 * named >= len(found) or names_most_schools) else {}
