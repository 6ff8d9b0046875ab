"""Each level's students, its current plan and its proposals."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatial_ops.inputs.level_names import STANDARD_LEVELS, levels_in
from spatial_ops.onboarding.draft_schools import SchoolsDraft, coordinate_columns, is_students
from spatial_ops.onboarding.draft_units import UnitsDraft
from spatial_ops.onboarding.name_matching import Match, level_hinted
from spatial_ops.onboarding.survey import Sheet, named_like, words_of
from spatial_ops.onboarding.toml_lines import blank, choices, comment, line, one_of

_NOT_A_COUNT = re.compile(r"area|leng|shape|(^|_)id(_|$)|geoid|perim|code|aland|awater|fp(_|$)|fips|zip|tract|pct")
_COUNT_NAMES = ("^students$|^total$", "stud|pupil|enrol|count|kids|total")
_TODAY = re.compile(r"curr|exist|today|(^|_)now(_|$)|present|adopted|^school_[a-z]+$")
_PROPOSED = re.compile(r"opt|prop|scen|(^|_)alt|draft|concept|(^|_)new(_|$)|future|(^|_)rec(omm|_|$)")


@dataclass(frozen=True, eq=False)
class FoundPlan:
    sheet: Sheet
    column: str
    level: str
    spellings: dict[str, Match | None]
    is_column: bool  # Of the units file.

    @property
    def title(self) -> str:
        return self.column if self.is_column else self.sheet.title

    @property
    def source(self) -> dict[str, str]:
        return self.sheet.where_to_find() | {"school": self.column}

    def is_called(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(words_of(name)) for name in (self.title, self.column))


@dataclass(frozen=True)
class LevelsDraft:
    units: UnitsDraft
    schools: SchoolsDraft | None

    @cached_property
    def keyed(self) -> dict[Sheet, str]:
        """The tables with a row for each unit, and their column of unit ids."""
        others = [sheet for sheet in self.units.others if not (self.schools and sheet is self.schools.sheet)]
        return {sheet: key for sheet in others if not is_students(sheet) and (key := self.units.key_of(sheet))}

    @cached_property
    def plans(self) -> list[FoundPlan]:
        drawn = [sheet for sheet in self.units.others if sheet.table.has_polygons and sheet not in self.keyed]
        found = []
        for sheet in (self.units.sheet, *self.keyed, *drawn):
            own = list(self._plans_in(sheet))
            if sheet in drawn:  # Of an id and a name, the one that fits best.
                own.sort(key=lambda plan: sum(not one or one.is_alias for one in plan.spellings.values()))
                own = [plan for plan in own if plan.column == own[0].column]
            found += own
        return _without_copies(found)

    def _plans_in(self, sheet: Sheet) -> Iterator[FoundPlan]:
        if self.schools is None:
            return
        for column, texts in sheet.texts.items():
            hint = level_hinted(column) or (None if sheet is self.units.sheet else level_hinted(sheet.title))
            spellings = self.schools.matcher.matches(texts, hint)
            if len(spellings) < 2 or column in (self.keyed.get(sheet), *self.units.id_columns[:1]):
                continue
            if all(text.isdigit() for text in spellings) and sum(map(bool, spellings.values())) < 0.75 * len(spellings):
                continue  # Counts, of which some are also ids.
            own = [self.schools.levels[row] for match in spellings.values() if match for row in match.rows]
            votes = Counter(levels[0] for levels in own if len(levels) == 1)
            is_layer = sheet.table.has_polygons and sheet is not self.units.sheet and sheet not in self.keyed
            levels = [hint] if hint and (hint in votes or not votes) else [level for level, _ in votes.most_common()]
            for level in (levels if is_layer else levels[:1]) or self._sole_level():
                yield FoundPlan(sheet, column, level, spellings, sheet is self.units.sheet)

    def _sole_level(self) -> list[str]:
        hinted = {level_hinted(name) for sheet in (self.units.sheet, *self.keyed) for name in sheet.texts} - {None}
        return list(filter(None, hinted)) if len(hinted) == 1 else STANDARD_LEVELS[:1]

    @cached_property
    def counts(self) -> list[tuple[Sheet, str]]:
        """Every column that could hold students."""
        plans = {(plan.sheet, plan.column) for plan in self.plans}
        found = []
        for sheet in (*self.keyed, self.units.sheet):
            taken = (self.keyed.get(sheet), *self.units.id_columns[:1], *coordinate_columns(sheet).values())
            for name in sheet.texts:
                if name not in taken and (sheet, name) not in plans and not _NOT_A_COUNT.search(words_of(name)):
                    numbers = sheet.numbers(name)
                    if numbers is not None and np.nansum(numbers) > 0:
                        found.append((sheet, name))
        return found

    @cached_property
    def levels(self) -> list[str]:
        """Those with a plan or with counts, or else those of the schools."""
        named = {plan.level for plan in self.plans} | {self._level_of(*pair) for pair in self.counts}
        listed = {level for levels in self.schools.levels for level in levels} if self.schools else set()
        found = [level for level in STANDARD_LEVELS if level in named and (level in listed or not listed)]
        found = found or [level for level in STANDARD_LEVELS if level in listed]
        return found or levels_in(self.units.sheet.table) or STANDARD_LEVELS[:1]

    def _level_of(self, sheet: Sheet, column: str) -> str | None:
        return level_hinted(column) or level_hinted(sheet.title)

    def lines(self, level: str, has_points: bool) -> list[str]:
        students, is_known = ([], True) if has_points else self._students_lines(level)
        lines = [f"[levels.{level}]", *students, *self._plan_lines(level)]
        matches = [match for plan in self.plans if plan.level == level for match in plan.spellings.values() if match]
        zoned = {row for match in matches if len(match.rows) == 1 for row in match.rows}
        if self.schools and (words := self.schools.other_words_for(level, zoned)):
            lines.append(line("names", words))
        return lines if is_known else [text if text.startswith("#") else comment(text) for text in lines]

    def _students_lines(self, level: str) -> tuple[list[str], bool]:
        own = [pair for pair in self.counts if level_hinted(pair[1]) == level or pair[1] == f"students_{level}"]
        own = own or [pair for pair in self.counts if self._level_of(*pair) == level]
        is_guess = not own
        if is_guess and len(self.levels) == 1:
            own = [pair for pair in self.counts if self._level_of(*pair) is None]
        if not own:
            every = choices(dict.fromkeys(name for _, name in self.counts))
            return [blank("students", f"and remove the # from this level's lines. The numbers are {every}")], False
        names = [name for _, name in own]
        likely = named_like((f"^students_{level}$", *_COUNT_NAMES), names)
        sheet, column = max(own, key=lambda pair: (pair[1] in likely, np.nansum(pair[0].numbers(pair[1]))))  # type: ignore[arg-type]
        rivals = [name for name in likely or names if name != column]
        rivals += [f"the same column of {other.file}" for other, name in own if name == column and other is not sheet]
        lines = one_of("students", [column, *rivals], f"students_{level}")
        if is_guess and not likely and not rivals:
            lines = [line("students", column, "are these the students?")]
        if sheet is not self.units.sheet:
            lines.append(line("counts", sheet.where_to_find() | {"id": self.keyed[sheet]}))
        return lines, True

    def todays_plan(self, level: str) -> FoundPlan | None:
        """Only on evidence: its name says so, or it is the only one whose name does not call it a proposal."""
        unproposed = [plan for plan in self.plans if plan.level == level and not plan.is_called(_PROPOSED)]
        found = [plan for plan in unproposed if plan.is_called(_TODAY)] or unproposed
        return found[0] if len(found) == 1 else None

    def _plan_lines(self, level: str) -> list[str]:
        today = self.todays_plan(level)
        others = [plan for plan in self.plans if plan.level == level and plan is not today]
        if today is None:
            which = f"Move one of {choices(plan.title for plan in others)} here" if others else "None was found"
            lines = [blank("school", f"today's plan, as a column, or as zones = {{ file = ... }}. {which}")]
        elif today.is_column:
            lines = one_of("school", [today.column], f"school_{level}")
        else:
            lines = [line("zones", today.source)]
        if columns := [plan.column for plan in others if plan.is_column]:
            lines.append(line("proposals", columns))
        titles = Counter(plan.title for plan in others)
        for plan in (plan for plan in others if not plan.is_column):
            name = plan.title if titles[plan.title] == 1 else f"{plan.title} {plan.column}"
            lines.append(line(f"proposal_files.{choices([name])}", plan.source))
        return lines


def _without_copies(plans: list[FoundPlan]) -> list[FoundPlan]:
    """One plan may stand in a table twice, by id and by name."""
    kept: dict[object, FoundPlan] = {}
    for plan in plans:
        matches = (plan.spellings.get(text or "") for text in plan.sheet.texts[plan.column])
        schools = tuple(match and match.rows[0] for match in matches)
        kept.setdefault((plan.sheet, plan.level, plan.is_called(_PROPOSED) and plan.column, schools), plan)
    return list(kept.values())
