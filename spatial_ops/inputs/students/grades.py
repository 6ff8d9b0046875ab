"""What grades are called, and which of them a level has."""

import re
from collections import Counter
from collections.abc import Iterable

from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.text import whole_form
from spatial_ops.inputs.level_names import standard_level
from spatial_ops.settings import SETTINGS_FILE, Settings

USUAL_GRADES = {"es": list("K12345"), "ms": list("678"), "hs": ["9", "10", "11", "12"]}
IN_TURN = [grade for grades in USUAL_GRADES.values() for grade in grades]
KNOWN_GRADES = ["PK", "TK", *IN_TURN, "13", "UG"]
_SPELLINGS = {
    "K": "0|k[gn]?|kdg|kinder(garten)?",
    "PK": "-1|pk|pre[ _-]?(k|kindergarten|school)",
    "UG": "ungraded",
}
_WORD = r"(?:grades?|grd?|g)"
_SESSION = r"(?:half|1/2|full|part|all|[hf]d|[ap]m|[hfap])(?:[ _-]?(?:day|time))?"
# A grade may be counted in parts, by the length of its day or by age.
_PARTS = {
    "PK": rf"(?:pk|pre[ _-]?k)[ _(-]*(?:{_SESSION}|[345])\)?|(?:half|full)[ _-]?day[ _-]*(?:pk|pre[ _-]?k)",
    "K": rf"(?:kg?|kindergarten)[ _(-]*{_SESSION}\)?|(?:[hf]d|(?:half|full)[ _-]?day|[ap]m)[ _-]*(?:k|kg|kindergarten)",
}


def grade_named(text: str) -> str:
    """ "K" for "KG" or "00", and "3" for "Grade 3", "G03" or "3rd". Any other text, in capitals."""
    plain = _plain(text)
    patterns = (*_SPELLINGS.items(), *_PARTS.items())
    return next((grade for grade, pattern in patterns if re.fullmatch(pattern, plain)), plain.upper())


def _plain(text: str) -> str:
    plain = re.sub(rf"^{_WORD}[ ._-]*(?=\d|p?k|tk)|[ _-]*grade$", "", whole_form(text.casefold()))
    return re.sub(r"^0*(\d+)(st|nd|rd|th)?$", r"\1", plain)


def is_a_part(text: str) -> bool:
    """Such as KH, for half-day kindergarten."""
    return any(re.fullmatch(pattern, _plain(text)) for pattern in _PARTS.values())


def grade_columns(names: Iterable[str]) -> dict[str, list[str]]:
    """By grade, youngest first: the columns that add up to it. Empty unless several headers are different grades.

    Beside one part, K is the other. Beside two, it is their total.
    """
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(grade_named(name), []).append(name)
    grades = {grade: found[grade] for grade in KNOWN_GRADES if grade in found}
    wholes = {grade: [name for name in own if not is_a_part(name)] for grade, own in grades.items()}
    if len(grades) < 3 or any(len(own) > 1 for own in wholes.values()):
        return {}
    return {grade: wholes[grade] if wholes[grade] and len(own) > 2 else own for grade, own in grades.items()}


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
        cause = f"left out {count(round(sum(others.values())), 'student')} in grades of no level"
        cause += f" ({some(named)})" if named else ""
        findings.warn(file, f"column {column}", cause, "List a level's grades in [levels.L] grades.")
