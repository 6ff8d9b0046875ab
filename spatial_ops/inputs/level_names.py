"""What levels are called, and their order."""

import re

from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold
from spatial_ops.settings import Level, Settings

_USUAL_NAMES = {
    "es": ("es", "e", "elem", "elementary", "primary"),
    "ms": ("ms", "m", "mid", "middle", "junior_high", "jhs"),
    "hs": ("hs", "h", "high", "senior_high"),
}
STANDARD_LEVELS = list(_USUAL_NAMES)


def standard_level(name: str) -> str:
    """es for "Elementary School", and so on; any other name, folded."""
    plain = fold(name).rstrip(".").removesuffix("_schools").removesuffix("_school")
    return next((level for level, names in _USUAL_NAMES.items() if plain in names), plain)


def is_level(text: str, level: str, settings: Settings) -> bool:
    names = [level, *settings.levels.get(level, Level()).names]
    return standard_level(text) in map(standard_level, names)


def levels_in(table: Table) -> list[str]:
    """Every L with a students_L column."""
    matches = (re.fullmatch(r"students_([a-z0-9][a-z0-9_-]*)", fold(column)) for column in table.frame.columns)
    return list(dict.fromkeys(match[1] for match in matches if match))


def in_order(levels: list[str]) -> list[str]:
    """Youngest first where all the names are usual ones; otherwise as given."""
    if all(standard_level(level) in _USUAL_NAMES for level in levels):
        return sorted(levels, key=lambda level: STANDARD_LEVELS.index(standard_level(level)))
    return levels
