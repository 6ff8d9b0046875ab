"""What levels are called, and their order."""

import re
import unicodedata

import numpy as np

from spatial_ops.formats.table import SHAPEFILE_NAME_LENGTH, Table
from spatial_ops.formats.text import fold
from spatial_ops.settings import Level, Settings

_USUAL_NAMES = {
    "es": ("es", "e", "elem", "elementary", "primary"),
    "ms": ("ms", "m", "mid", "middle", "junior_high", "jhs"),
    "hs": ("hs", "h", "high", "senior_high"),
}
STANDARD_LEVELS = list(_USUAL_NAMES)
_FILLERS = {"es", "ms", "hs", "elem", "elementary", "primary", "middle", "junior", "senior", "high", "school", "sch"}
_SHORT_FORMS = {"st": "saint", "mt": "mount", "ft": "fort", "&": "and"}


def standard_level(name: str) -> str:
    """es for "Elementary School", and so on; any other name, folded."""
    plain = fold(name).rstrip(".").removesuffix("_schools").removesuffix("_school")
    return next((level for level, names in _USUAL_NAMES.items() if plain in names), plain)


def is_level(text: str, level: str, settings: Settings) -> bool:
    names = [level, *settings.levels.get(level, Level()).names]
    return standard_level(text) in map(standard_level, names)


def level_ending(name: str) -> str | None:
    """es for "Oak Elementary School" or "Oak ES". A single letter is too little to go by."""
    words = re.findall(r"[a-z]+", name.casefold().replace("junior high", "jhs"))
    words = words[:-1] if words[-1:] == ["school"] else words
    level = standard_level(words[-1]) if words and len(words[-1]) > 1 else None
    return level if level in _USUAL_NAMES else None


def bare_name(name: str) -> str:
    """A school's name without its level, accents and punctuation."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    words = [_SHORT_FORMS.get(word, word) for word in re.findall(r"\w+|&", re.sub(r"['’.]", "", plain.casefold()))]
    while len(words) > 1 and words[-1] in _FILLERS:
        words.pop()
    return " ".join(words)


def mentions_level(name: str, level: str, settings: Settings) -> bool:
    """Of a file's or a column's name."""
    return any(is_level(word, level, settings) for word in [name, *re.split(r"[\W_]+", name)] if word)


def rows_of_level(table: Table, level: str, settings: Settings) -> Table:
    """Without the rows that a level column, if there is one, gives to another level."""
    column = next((name for name in (settings.schools.level, "level") if table.has(name)), None)
    if column is None:
        return table
    levels = [*STANDARD_LEVELS, *settings.levels]
    texts = table.text(column, "")
    others = {
        text
        for text in set(filter(None, texts))
        if not is_level(text, level, settings) and any(is_level(text, other, settings) for other in levels)
    }
    return table.where(np.array([text not in others for text in texts], bool))


def levels_in(table: Table) -> list[str]:
    """Every L with a students_L column. A shapefile keeps only L's first letter."""
    names = [fold(column) for column in table.frame.columns]
    found = []
    for match in filter(None, (re.fullmatch(r"students_([a-z0-9][a-z0-9_-]*)", name) for name in names)):
        level = match[1]
        if len(match[0]) == SHAPEFILE_NAME_LENGTH and f"school_{level}" not in names:
            fuller = [name.removeprefix("school_") for name in names if name.startswith(f"school_{level}")]
            level = fuller[0] if len(fuller) == 1 else standard_level(level)
        found.append(level)
    return list(dict.fromkeys(found))


def students_column(table: Table, level: str) -> str:
    """students_L, or what a shapefile has left of it."""
    name = f"students_{level}"
    return name[:SHAPEFILE_NAME_LENGTH] if not table.has(name) and level in levels_in(table) else name


def in_order(levels: list[str]) -> list[str]:
    """Youngest first where all the names are usual ones; otherwise as given."""
    if all(standard_level(level) in _USUAL_NAMES for level in levels):
        return sorted(levels, key=lambda level: STANDARD_LEVELS.index(standard_level(level)))
    return levels
