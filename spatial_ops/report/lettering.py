"""How much room text takes, in Arial or a font that is scaled to it. The pages have no script to measure it."""

import unicodedata
from functools import cache

_WIDTHS = {  # In text heights. A letter with an accent is as wide as without.
    0.222: "ijl'’",
    0.278: " ft.,:;I/!",
    0.333: "r()-“”",
    0.5: "cksvxyzJ",
    0.611: "FTZ+−",
    0.667: "ABEKPSVXY&",
    0.722: "wCDHNRU",
    0.778: "GOQ",
    0.889: "mM%",
    1.0: "W…—→",
}
_BY_LETTER = {letter: width for width, letters in _WIDTHS.items() for letter in letters}
_USUAL, _FOREIGN = 0.556, 0.7
_BOLD = 1.09


@cache
def _of_letter(letter: str) -> float:
    plain = unicodedata.normalize("NFD", letter)[0]
    if unicodedata.east_asian_width(plain) in "WF":
        return 1.0
    return _BY_LETTER.get(plain, _USUAL if plain.isascii() else _FOREIGN)


def width_of(text: str, is_bold: bool = False) -> float:
    """In text heights."""
    return sum(map(_of_letter, text)) * (_BOLD if is_bold else 1.0)


def lines_of(width: float, text: str, bold: str = "") -> int:
    """For a paragraph that starts in bold, in a column so many text heights wide."""
    words = [width_of(word, is_bold=True) for word in bold.split()] + list(map(width_of, text.split()))
    lines, used = 1, 0.0
    for word in words:
        if used and used + word > width:
            lines, used = lines + 1, 0.0
        more, used = divmod(used + word, width)  # A word that is wider than the column is broken.
        lines += int(more)
        used += _BY_LETTER[" "]
    return lines
