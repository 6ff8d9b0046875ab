"""The schools file as a whole: which rows a name stands for, and which levels each row serves."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain

import numpy as np

from spatial_ops.arrays import Flags
from spatial_ops.findings import Findings, count, did_you_mean, some
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import loose, whole_form
from spatial_ops.inputs.ids import quoted
from spatial_ops.inputs.level_names import is_level, level_ending
from spatial_ops.settings import SETTINGS_FILE, Settings


class SchoolList:
    def __init__(self, table: Table, settings: Settings, findings: Findings) -> None:
        self.table = table
        self.settings = settings
        self.findings = findings
        self.ids, self.names = self._ids_and_names(table)
        self.unread = [] if table.left_out is None else list(chain(*self._ids_and_names(table.left_out)))

    def _ids_and_names(self, table: Table) -> tuple[list[str], list[str]]:
        source = self.settings.schools
        ids = [whole_form(text or "") for text in table.text(source.id, "[schools] id")]
        if not (source.name or table.has("name")):
            return ids, ids
        names = table.text(source.name or "name", "[schools] name")
        return ids, [name or school for name, school in zip(names, ids, strict=True)]

    @cached_property
    def _rows_by_spelling(self) -> dict[str, set[int]]:
        rows: dict[str, set[int]] = {}
        for row, text in [*enumerate(self.ids), *enumerate(self.names)]:
            rows.setdefault(loose(text), set()).add(row)
        for _ in range(2):  # As in Ids.
            for alias, meant in self.settings.schools.aliases.items():
                if loose(meant) in rows:
                    rows[loose(alias)] = rows[loose(meant)]
                elif loose(alias) in rows:
                    rows[loose(meant)] = rows[loose(alias)]
        return rows

    def named(self, texts: Iterable[str]) -> Flags:
        flags = np.zeros(len(self.ids), bool)
        for text in texts:
            flags[list(self._rows_by_spelling.get(loose(text), ()))] = True
        return flags

    def are_magnets(self, rows: Table) -> Flags:
        """Of some of its rows."""
        return rows.frame.index.isin(self.table.frame.index[self.named(self.settings.schools.no_zone)])

    def check_settings(self) -> None:
        """Only a warning, since one district.toml serves years with other schools."""
        source = self.settings.schools
        stated: dict[str, Iterable[str]] = {
            "[schools] aliases": source.aliases.values(),
            "[schools] levels": source.levels,
            "[schools] capacities": source.capacities,
            "[schools] leave_out": source.leave_out,
            "[schools] no_zone": source.no_zone,
            "[schools] paired": [school for pair in source.paired for school in pair],
        }
        stated |= {f"[levels.{name}] capacities": level.capacities for name, level in self.settings.levels.items()}
        by_year = [seats for seats in source.capacity_by_year.values() if not isinstance(seats, str)]
        stated["[schools] capacity_by_year"] = [school for seats in by_year for school in seats]
        unread = set(map(loose, self.unread))
        for place, texts in stated.items():
            if unknown := [text for text in texts if not self.named([text]).any() and loose(text) not in unread]:
                cause = f"{self.table.label} has no school {some(map(quoted, unknown))}"
                remedy = f"{did_you_mean(unknown[0], self.ids + self.names)}That entry has no effect."
                self.findings.warn(SETTINGS_FILE, place, cause, remedy)

    def rows_by_level(self, levels: list[str], named_today: Callable[[str], set[str]]) -> dict[str, Flags]:
        source = self.settings.schools
        settled = self.named([*source.levels, *source.leave_out])
        if self.table.has(source.level) or "level" in source.model_fields_set:
            rows = self._by_column(levels, settled)
        else:
            rows = self._by_evidence(levels, named_today, settled)
        for school, own in source.levels.items():
            for level in levels:
                rows[level][self.named([school])] = any(is_level(text, level, self.settings) for text in own)
        return rows

    def _by_column(self, levels: list[str], settled: Flags) -> dict[str, Flags]:
        table = self.table
        column = self.settings.schools.level
        texts = table.text(column, "[schools] level")
        rows = {level: np.array([is_level(text or "", level, self.settings) for text in texts]) for level in levels}
        unplaced = np.flatnonzero(~np.any(list(rows.values()), axis=0) & ~settled).tolist()
        if blank := [row for row in unplaced if texts[row] is None]:
            remedy = "Fill it in, give it in [schools] levels, or name the school in [schools] leave_out."
            self.findings.error(table.label, table.place(column, blank), "the level is missing", remedy)
        if others := sorted(filter(None, (texts[row] for row in unplaced))):
            cause = f"left out {count(len(others), 'row')} of other levels: {some(dict.fromkeys(others))}"
            remedy = "Another name for a level goes in [levels.L] names."
            self.findings.warn(table.label, f"column {column}", cause, remedy)
        return rows

    def _by_evidence(
        self, levels: list[str], named_today: Callable[[str], set[str]], settled: Flags
    ) -> dict[str, Flags]:
        """The levels whose current plans name a school; else the one that its name ends in; else the only one."""
        zoned = {level: self.named(named_today(level)) for level in levels}
        rows = {level: np.zeros(len(self.ids), bool) for level in levels}
        unplaced = []
        for row, name in enumerate(self.names):
            ending = level_ending(name)
            by_plan = [level for level in levels if zoned[level][row]]
            by_name = [level for level in by_plan or levels if ending and is_level(ending, level, self.settings)]
            own = by_name or by_plan or (levels if len(levels) == 1 and not ending else [])
            for level in own:
                rows[level][row] = True
            if not own and not settled[row]:
                unplaced.append(name)
        if unplaced or len(levels) > 1:
            cause = "there is no level column, so levels were told from today's plans and the schools' names"
            cause += f"; left out {some(sorted(unplaced))}" if unplaced else ""
            self.findings.warn(self.table.label, "", cause, "[schools] level names the column; `levels` types them in.")
        return rows
