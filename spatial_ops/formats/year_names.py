"""What school years are called, in folders and in headers, and their order."""

import re
from typing import NamedTuple

YEAR_NAME = re.compile(r"(?:SY|FY)?[ _-]?(?:\d{4}(?:[-_–]\d\d(?:\d\d)?)?|\d\d[-_–]\d\d)", re.IGNORECASE)
_IN_A_HEADER = re.compile(
    r"(?:(?<![a-z])[SF]Y[ _-]?)?(?<!\d)(?:(?:20)?(\d\d)(?:[-_–/]|(?<=20\d\d)(?: - | ))(?:20)?(\d\d)|20(\d\d))(?!\d)",
    re.IGNORECASE,
)
_FISCAL = re.compile(r"(?<![a-z])FY[ _-]?(\d\d)(?!\d)", re.IGNORECASE)  # FY26 is 2025-26.


class Dated(NamedTuple):
    year: int  # In which the school year begins.
    rest: str  # The header without it.
    is_span: bool  # A lone year might be that in which the school year ends.


def year_order(name: str) -> tuple[str, str]:
    return ("20" + re.findall(r"\d+", name)[0])[-4:], name


def first_year(name: str) -> int:
    return int(year_order(name)[0])


def school_year(year: int) -> str:
    return f"{year}-{(year + 1) % 100:02}"


def _without(found: re.Match[str]) -> str:
    return f"{found.string[: found.start()].strip(' _-(')} {found.string[found.end() :].strip(' _-)')}".strip()


def dated(header: str) -> Dated | None:
    """Of "Capacity 2025-26" or "K5_2027". A span of grades, such as "09-12", is no year."""
    for found in _IN_A_HEADER.finditer(header):
        first, second, alone = found.groups()
        if alone or (int(second) == int(first) + 1 and (int(first) > 12 or "20" + first in found[0])):
            return Dated(2000 + int(alone or first), _without(found), not alone)
    fiscal = _FISCAL.search(header)
    return Dated(1999 + int(fiscal[1]), _without(fiscal), True) if fiscal else None
