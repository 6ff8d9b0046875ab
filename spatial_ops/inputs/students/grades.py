"""What grades are called, and which of them a level has."""

import re
from collections import Counter
from collections.abc import Iterable

from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.text import whole_form
from spatial_ops.inputs.level_names import standard_level
from spatial_ops.settings import SETTINGS_FILE, Settings

USUAL_GRADES = {"es": list("K12345"), "ms": list("678"), "hs": ["9", "10", "11", "12"]}
KNOWN_GRADES = ["PK", "TK", *(grade for grades in USUAL_GRADES.values() for grade in grades), "13", "UG"]
_SPELLINGS = {
    "K": "0|k[gfn]?|kinder(garten)?",
    "PK": "-1|pk[345]?|pre[ _-]?(k|kindergarten|school)",
    "UG": "ungraded",
}
_WORD = r"(?:grades?|grd?|g)"


def grade_named(text: str) -> str:
    """ "K" for "KG" or "00", and "3" for "Grade 3", "G03" or "3rd". Any other text, in capitals."""
    plain = re.sub(rf"^{_WORD}[ ._-]*(?=\d|p?k|tk)|[ _-]*grade$", "", whole_form(text.casefold()))
    plain = re.sub(r"^0*(\d+)(st|nd|rd|th)?$", r"\1", plain)
    return next((grade for grade, pattern in _SPELLINGS.items() if re.fullmatch(pattern, plain)), plain.upper())


def grade_columns(names: Iterable[str]) -> dict[str, str]:
    """By grade, youngest first. Empty unless several headers are grades, each a different one."""
    found = [(grade, name) for name in names if (grade := grade_named(name)) in KNOWN_GRADES]
    if len(dict(found)) < max(len(found), 3):
        return {}
    return dict(sorted(found, key=lambda pair: KNOWN_GRADES.index(pair[0])))


def grades_of(level: str, settings: Settings) -> list[str]:
    own = settings.levels.get(level)
    stated = (own.grades or list(own.by_grade)) if own else []
    if not stated and standard_level(level) not in USUAL_GRADES:
        raise refusal(SETTINGS_FILE, f"[levels.{level}] grades", "the level has no usual grades", "List them.")
    return list(dict.fromkeys(map(grade_named, stated or USUAL_GRADES[standard_level(level)])))


def report_untaught(
    students: Counter[str], levels: list[str], settings: Settings, file: str, column: str, findings: Findings
) -> None:
    """`students` are by grade."""
    taught = {grade for level in levels for grade in grades_of(level, settings)}
    if others := {grade: number for grade, number in students.items() if number and grade not in taught}:
        named = [f'"{grade}"' for grade in sorted(others) if len(grade) <= 3]  # A longer text may be a name.
        cause = f"left out {count(round(sum(others.values())), 'student')} in grades of no level ({some(named)})"
        findings.warn(file, f"column {column}", cause, "List a level's grades in [levels.L] grades.")
