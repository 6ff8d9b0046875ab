"""Where the schools' seats, enrolment and forecasts are."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from spatial_ops.findings import Findings
from spatial_ops.formats.year_names import dated
from spatial_ops.inputs.schools.attendance import ENROLMENT_WORDS
from spatial_ops.inputs.students.long_rows import years_in
from spatial_ops.onboarding.draft_schools import SEAT_NAMES, SchoolsDraft, is_students
from spatial_ops.onboarding.draft_units import is_areas
from spatial_ops.onboarding.name_matching import level_hinted
from spatial_ops.onboarding.survey import Sheet, named_like, words_of
from spatial_ops.onboarding.toml_lines import blank, choices, line, one_of

FORECAST_DOUBT = "the band must then hold in these later years too"
_FORECAST_WORDS = re.compile(r"forecast|proj|enrol|member|students|pupils|^$")


class _BySchool(NamedTuple):
    sheet: Sheet
    key: str
    numeric: list[str]
    years: str | None  # Its column of years, if it has a row for each.

    @property
    def source(self) -> dict[str, str]:
        return self.sheet.where_to_find() | {"id": self.key}

    @property
    def seats(self) -> list[str]:
        """A table that is called capacity may head its columns with years alone."""
        years = [name for name in self.numeric if (found := dated(name)) and not found.rest]
        return named_like(SEAT_NAMES, self.numeric) or (years if named_like(SEAT_NAMES, [self.sheet.title]) else [])


@dataclass(frozen=True)
class FiguresDraft:
    schools: SchoolsDraft

    @cached_property
    def _tables(self) -> list[_BySchool]:
        schools = self.schools
        found = []
        for sheet in schools.units.others:
            if sheet is schools.sheet or is_areas(sheet) or is_students(sheet) or schools.units.key_of(sheet):
                continue
            named = {name: schools.matcher.matches(texts) for name, texts in sheet.texts.items()}
            key = max(named, key=lambda name: sum(map(bool, named[name].values())), default=None)
            years = _year_column(sheet)
            numeric = [name for name in sheet.texts if name not in (key, years) and sheet.numbers(name) is not None]
            if key and named[key] and numeric:
                found.append(_BySchool(sheet, key, numeric, years))
        return found

    def seat_lines(self, spelt: dict[str, str | None]) -> list[str]:
        """Adds the seats table's spellings to `spelt`, with the level of each."""
        sheet = self.schools.sheet
        if own := named_like(SEAT_NAMES, [name for name in sheet.texts if sheet.numbers(name) is not None]):
            best = _whole_of_this_year(sheet, own)
            return one_of("capacity", best, "capacity") + _later_seats(sheet, best[0])
        found = [one for one in self._tables if one.seats] or [one for one in self._tables if _others(one)]
        if not found:
            example = dict.fromkeys(self.schools.ids[:2], 500)
            return [blank("capacities", "no file gives the seats. Type them in", example)]
        table = found[0]
        _note_spellings(table, spelt)
        column, *others = _whole_of_this_year(table.sheet, table.seats or _others(table))
        others += [f"the table {other.sheet.title}" for other in found[1:]]
        doubt = f"or {choices(others)}" if others else "" if table.seats else f"is {column} the seats?"
        return [line("seats", table.source | {"capacity": column}, doubt), *_later_seats(table.sheet, column)]

    def enrolment_lines(self, spelt: dict[str, str | None]) -> list[str]:
        """Of a file of its own. A forecast's figure for this year is not taken for one."""
        for table in (one for one in self._tables if not one.seats and not one.years):
            is_called = ENROLMENT_WORDS.search(words_of(table.sheet.title))
            names = [name for name in table.numeric if ENROLMENT_WORDS.search(words_of(name))]
            names = names or (table.numeric if is_called else [])
            names = table.sheet.table.not_of_other_years(names)
            if names:
                _note_spellings(table, spelt)
                column, *others = table.sheet.totals_among(names) or names
                doubt = (
                    f"or {choices(others)}" if others else "utilisation then counts who attends, not who lives there"
                )
                return [line("enrolment_file", table.source), line("enrolment", column, doubt)]
        return []

    def forecast_lines(self, level: str) -> list[str]:
        found = [table for table in self._tables if _later_series(table) and self._has_level(table, level)]
        if not found:
            return []
        (series, *others), table = _later_series(found[0]), found[0]
        source = table.source | ({"year": table.years} if table.years else {}) | ({"count": series} if series else {})
        others += [f"the table {other.sheet.title}" for other in found[1:]]
        doubt = FORECAST_DOUBT + (f"; or {choices(others)}" if others else "")
        return [line("school_forecasts", source, doubt)]

    def _has_level(self, table: _BySchool, level: str) -> bool:
        matches = self.schools.matcher.matches(table.sheet.texts[table.key]).values()
        levels = [self.schools.levels[row] for match in matches if match for row in match.rows]
        return level_hinted(table.sheet.title) in (level, None) and any(level in own or not own for own in levels)

    def forecast_spellings(self) -> dict[str, str | None]:
        spelt: dict[str, str | None] = {}
        for table in filter(_later_series, self._tables):
            _note_spellings(table, spelt)
        return spelt


def _note_spellings(table: _BySchool, spelt: dict[str, str | None]) -> None:
    spelt |= dict.fromkeys(filter(None, table.sheet.texts[table.key]), level_hinted(table.sheet.title))


def _year_column(sheet: Sheet) -> str | None:
    for name in sheet.texts:
        with Findings().collecting():
            if len(set(years_in(sheet.table, name, "", Findings()))) > 1:
                return name
    return None


def _others(table: _BySchool) -> list[str]:
    """The columns that could be seats, for want of one that says so."""
    if table.years or _FORECAST_WORDS.search(words_of(table.sheet.title)):
        return []
    rests = {name: found.rest if (found := dated(name)) else name for name in table.numeric}
    return [name for name, rest in rests.items() if not _FORECAST_WORDS.search(words_of(rest))]


def _later_series(table: _BySchool) -> list[str]:
    """What the headers of future students say beside the year. In a table with a row a year, those headers."""
    sheet = table.sheet
    now = sheet.table.year or 0
    names = [name for name in table.numeric if name not in table.seats]
    if table.years:
        return names if max(years_in(sheet.table, table.years, "", Findings())) > now else []
    rests = (found.rest for name in names if (found := dated(name)) and found.year > now)
    return [rest for rest in dict.fromkeys(rests) if _FORECAST_WORDS.search(words_of(rest))]


def _whole_of_this_year(sheet: Sheet, columns: list[str]) -> list[str]:
    """Permanent and portable seats give way to their total."""
    own = sheet.of_this_year(columns)
    beside = sheet.of_this_year([name for name in sheet.texts if name not in own and sheet.numbers(name) is not None])
    totals = sheet.totals_among(own) or [
        name for name in sheet.totals_among([*own, *beside]) if "total" in words_of(name)
    ]
    return [*totals, *own] if totals and totals[0] not in own else totals or own


def _later_seats(sheet: Sheet, column: str) -> list[str]:
    later = sheet.later_than(column)
    return [line("capacity_by_year", later, "these seats count only with forecasts")] if later else []
