"""Matches the ids that one file uses to those that another defines."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, cached_property

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.findings import Findings, count, did_you_mean, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import cell_text, loose, whole_form
from spatial_ops.inputs.level_names import bare_name

BLANK = -1
UNKNOWN = -2
LEFT_OUT = -3  # The settings leave it out.
ELSEWHERE = -4  # A school of another level.
_MOST_SUGGESTED = 12


@dataclass(frozen=True, eq=False)
class Ids:
    ids: list[str]
    noun: str
    source: str
    names: list[str] = field(default_factory=list)
    aliases: Mapping[str, str] = field(default_factory=dict)
    left_out: Sequence[str] = ()
    elsewhere: Sequence[str] = ()

    @cached_property
    def _exact(self) -> dict[str, int]:
        outside = dict.fromkeys(self.left_out, LEFT_OUT)
        return outside | {text: position for position, text in enumerate(self.ids)}

    @cached_property
    def _loose(self) -> dict[str, int]:
        found: dict[str, int] = {}
        for position, known in [*enumerate(self.ids), *enumerate(self.names)]:
            if found.setdefault(loose(known), position) != position:
                found[loose(known)] = UNKNOWN
        outside = dict.fromkeys(map(loose, self.elsewhere), ELSEWHERE)
        return outside | dict.fromkeys(map(loose, self.left_out), LEFT_OUT) | found

    @cached_property
    def _aliased(self) -> dict[str, int]:
        """Either side of an alias may be the defining file's spelling."""
        found: dict[str, int] = {}
        for _ in range(2):  # The second pass follows one alias to another.
            for alias, meant in self.aliases.items():
                own, theirs = (found.get(loose(text), self._unaliased(text)) for text in (alias, meant))
                if theirs >= 0 or own == UNKNOWN:
                    found[loose(alias)] = theirs
                elif theirs == UNKNOWN:
                    found[loose(meant)] = own
        return found

    def _unaliased(self, text: str) -> int:
        return self._exact[text] if text in self._exact else self._loose.get(loose(text), UNKNOWN)

    def position(self, text: str | None) -> int:
        """An exact match, or else the only one that differs in case, spacing or zeros, or the only one so named."""
        if text is None:
            return BLANK
        if self.aliases and loose(text) in self._aliased:
            return self._aliased[loose(text)]
        return self._unaliased(text)

    def positions(self, texts: Iterable[str | None]) -> Ints:
        return np.array(list(map(cache(self.position), texts)), int)

    def in_column(self, table: Table, column: str, key: str) -> Ints:
        cells, codes = table.coded(column, key)
        return self.positions(map(cell_text, cells))[codes]

    def match(
        self, texts: Sequence[str | None], file: str, place: str, findings: Findings, units: Sequence[str] = ()
    ) -> Ints:
        """Positions, with one error for the unknown ids. `units` are the units that the texts belong to."""
        positions = self.positions(texts)
        if len(rows := np.flatnonzero(np.isin(positions, (UNKNOWN, ELSEWHERE))).tolist()):
            unknown = Counter(str(texts[row]) for row in rows)
            verb = "names" if len(rows) == 1 else "name"
            names = f"{count(len(rows), 'row')} {verb}" if len(texts) > 1 else "it names"
            noun = self.noun if len(unknown) == 1 else f"{self.noun}s"
            cause = f"{names} the unknown {noun} {some(map(quoted, sorted(unknown)))}, which {self.source} lacks"
            cause += " at this level" if (positions == ELSEWHERE).any() else ""
            remedy = self._way_out(sorted(unknown), of_units=len(units) > 0)
            findings.error(file, place, cause, remedy, [units[row] for row in rows if len(units)])
        if left_out := sorted({str(texts[row]) for row in np.flatnonzero(positions == LEFT_OUT).tolist()}):
            cause = f"it names {self.noun} {some(map(quoted, left_out))}, which the settings leave out"
            findings.warn(file, place, cause, "That is read as a blank.")
        self.report_respelt(texts, positions, file, place, findings)
        return positions

    def of_rows(
        self, texts: Sequence[str], file: str, place: str, findings: Findings, may_be_sparse: bool = False
    ) -> Ints:
        """A table may cover more than the district. But where units lack rows too, the ids are more likely wrong."""
        positions = self.positions(texts)
        known = positions[positions >= 0]
        if unknown := sorted(texts[row] for row in np.flatnonzero(positions == UNKNOWN).tolist()):
            if len(set(known)) == len(self.ids) or (may_be_sparse and len(known)):
                cause = f"left out {count(len(unknown), 'row')} for {self.noun}s that {self.source} lacks"
                remedy = "If they lie outside the district, all is well."
                findings.warn(file, place, f"{cause}: {some(unknown, 3)}", remedy)
            else:
                self.match(unknown, file, place, findings)
        self.report_respelt(texts, positions, file, place, findings)
        return positions

    def report_respelt(
        self, texts: Sequence[str | None], positions: Ints, file: str, place: str, findings: Findings
    ) -> None:
        """An alias, or a school's name as the schools file spells it, is no guess."""
        stated = {*self.aliases, *self.aliases.values(), *self.names}
        respelt = {
            f'"{text}" as "{self.ids[position]}"'
            for text, position in zip(texts, positions.tolist(), strict=True)
            if text and position >= 0 and text not in stated and self.ids[position] not in (text, whole_form(text))
        }
        if respelt:
            findings.warn(file, place, f"read {self.noun} {some(sorted(respelt), 3)}")

    def _way_out(self, unknown: list[str], of_units: bool) -> str:
        known = [*self.ids[:20_000], *self.names]
        hint = did_you_mean(unknown[0], known) if len(unknown) == 1 else ""
        if self.noun != "school":
            return f"{hint}Correct it, or add the {self.noun}."
        remedy = f"{hint}Correct it, add the school, or say which is meant in [schools] aliases"
        by_bare = {bare_name(text): text for text in [*self.elsewhere, *known]}
        close = {text: get_close_matches(bare_name(text), by_bare, n=1) for text in unknown[:_MOST_SUGGESTED]}
        if pairs := [f"{quoted(text)} = {quoted(by_bare[found[0]])}" for text, found in close.items() if found]:
            remedy += f" = {{ {', '.join(pairs)} }}"
        return remedy + (". A code for no school goes in [units] no_school." if of_units else ".")


def quoted(text: str) -> str:
    """As district.toml would have it."""
    return json.dumps(text, ensure_ascii=False)
