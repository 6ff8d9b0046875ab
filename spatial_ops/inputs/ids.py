"""Matches the ids that one file uses to those that another defines."""

import re
from collections.abc import Sequence

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.findings import Findings, count, did_you_mean, some

BLANK = -1
UNKNOWN = -2
_MOST_LISTED = 10


def whole_form(text: str) -> str:
    """460.0 as 460."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def _loose(text: str) -> str:
    """Without what a spreadsheet adds to an id or takes from it."""
    return re.sub(r"^0+(?=\d+$)", "", whole_form(" ".join(text.casefold().removeprefix("'").split())))


class Ids:
    def __init__(self, ids: Sequence[str], noun: str, source: str, names: Sequence[str] = ()) -> None:
        self.ids = list(ids)
        self.noun = noun
        self.source = source
        self._exact = {text: position for position, text in enumerate(ids)}
        self._names = list(names)
        self._loose: dict[str, int] | None = None

    def position(self, text: str | None) -> int:
        """An exact match, or else the only one that differs in case, spacing or zeros, or the only one so named."""
        if text is None:
            return BLANK
        if text in self._exact:
            return self._exact[text]
        if self._loose is None:
            self._loose = {}
            for position, known in [*enumerate(self.ids), *enumerate(self._names)]:
                if self._loose.setdefault(_loose(known), position) != position:
                    self._loose[_loose(known)] = UNKNOWN
        return self._loose.get(_loose(text), UNKNOWN)

    def match(
        self, texts: Sequence[str | None], file: str, place: str, findings: Findings, units: Sequence[str] = ()
    ) -> Ints:
        """Positions, with an error for each unknown id. `units` are the units that the texts belong to."""
        positions = np.array([self.position(text) for text in texts], int)
        unknown: dict[str, list[int]] = {}
        for row in np.flatnonzero(positions == UNKNOWN).tolist():
            unknown.setdefault(str(texts[row]), []).append(row)
        for text, rows in list(unknown.items())[:_MOST_LISTED]:
            verb = "names" if len(rows) == 1 else "name"
            names = f"{count(len(rows), 'row')} {verb}" if len(texts) > 1 else "it names"
            cause = f'{names} the unknown {self.noun} "{text}", which {self.source} lacks'
            remedy = f"{did_you_mean(text, self.ids[:20_000] + self._names)}Correct it, or add the {self.noun}."
            if self.noun == "school" and len(units):
                remedy += " A code for no school goes in [units] no_school."
            findings.error(file, place, cause, remedy, [units[row] for row in rows if len(units)])
        if rest := list(unknown)[_MOST_LISTED:]:
            findings.error(file, place, f"also unknown: {some(rest)}", "Check that this is the right column.")
        respelt = {
            f'"{text}" as "{self.ids[position]}"': None
            for text, position in zip(texts, positions.tolist(), strict=True)
            if text is not None and position >= 0 and self.ids[position] not in (text, whole_form(text))
        }
        if respelt:
            findings.warn(file, place, f"read {self.noun} {some(respelt)}")
        return positions
