"""Each level's students, its current plan and its proposals."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatial_ops.findings import Findings
from spatial_ops.formats.text import loose
from spatial_ops.formats.year_names import dated
from spatial_ops.inputs.level_names import STANDARD_LEVELS, levels_in
from spatial_ops.inputs.students.grades import KNOWN_GRADES, USUAL_GRADES, grade_columns, grade_named
from spatial_ops.inputs.students.long_rows import grade_column, grades_in, year_column, years_in
from spatial_ops.onboarding.draft_figures import FORECAST_DOUBT, FiguresDraft
from spatial_ops.onboarding.draft_schools import SchoolsDraft, coordinate_columns, is_students
from spatial_ops.onboarding.draft_units import UnitsDraft
from spatial_ops.onboarding.name_matching import NO_SCHOOL_CODE, Match, level_hinted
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
            is_one_zone = hint and len(spellings) == 1 and sheet is self.units.sheet  # A level may have one school.
            if (len(spellings) < 2 and not is_one_zone) or column in (
                self.keyed.get(sheet),
                *self.units.id_columns[:1],
            ):
                continue
            codes = [match for text, match in spellings.items() if match or not NO_SCHOOL_CODE.fullmatch(text)]
            if all(text.isdigit() for text in spellings) and sum(map(bool, codes)) < 0.75 * len(codes):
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
            taken += tuple(self._long.get(sheet, {}).values())
            for name in sheet.texts:
                if name not in taken and (sheet, name) not in plans and not _NOT_A_COUNT.search(words_of(name)):
                    numbers = sheet.numbers(name)
                    if numbers is not None and np.nansum(numbers) > 0 and not self._are_codes(sheet, name):
                        found.append((sheet, name))
        return found

    def _are_codes(self, sheet: Sheet, column: str) -> bool:
        """Of schools, as in last year's plan. A few small counts may be ids by chance, but not all."""
        values = {text for text in sheet.values[column] if not NO_SCHOOL_CODE.fullmatch(text)}
        is_counted = named_like(_COUNT_NAMES, [column]) or grade_named(column) in KNOWN_GRADES
        return bool(self.schools and not is_counted and values <= set(map(loose, self.schools.ids)))

    @property
    def has_named_counts(self) -> bool:
        """Whether any says that it holds students. If not, a file of student points is the better evidence."""
        return any(
            named_like(_COUNT_NAMES, [name]) or self._level_of(sheet, name) or self._grades_in(sheet)
            for sheet, name in self.counts
        )

    def _grades_in(self, sheet: Sheet) -> dict[str, list[str]]:
        return grade_columns(name for name in sheet.texts if sheet.numbers(name) is not None)

    @cached_property
    def _long(self) -> dict[Sheet, dict[str, str]]:
        """The tables with a row for each grade or year of a unit, and those columns."""
        found: dict[Sheet, dict[str, str]] = {}
        for sheet, key in self.keyed.items():
            for role, column_of in (("year", year_column), ("grade", grade_column)):
                with Findings().collecting():
                    if column := column_of(sheet.table, list(sheet.texts[key]), key, "", Findings()):
                        found.setdefault(sheet, {})[role] = column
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

    def lines(self, level: str, has_points: bool, figures: FiguresDraft | None) -> list[str]:
        students, is_known = ([], True) if has_points else self._students_lines(level)
        lines = [f"[levels.{level}]", *students, *self._plan_lines(level)]
        if (
            figures
            and self.todays_plan(level)
            and not any(text.startswith(("forecasts", "unit_fore")) for text in lines)
        ):
            lines += figures.forecast_lines(level)
        matches = [match for plan in self.plans if plan.level == level for match in plan.spellings.values() if match]
        zoned = {row for match in matches if len(match.rows) == 1 for row in match.rows}
        if self.schools and (words := self.schools.other_words_for(level, zoned)):
            lines.append(line("names", words))
        return lines if is_known else [text if text.startswith("#") else comment(text) for text in lines]

    def _students_lines(self, level: str) -> tuple[list[str], bool]:
        now = [pair for pair in self.counts if not self._is_all_later(pair[0])]
        now = [(sheet, name) for sheet, name in now if name in sheet.of_this_year([one for _, one in now])]
        own = [pair for pair in now if level_hinted(pair[1]) == level or pair[1] == f"students_{level}"]
        if not own and (by_grade := self._grade_lines(level)):
            return [*by_grade, *self._unit_forecast_lines(level)], True
        own = own or [pair for pair in now if self._level_of(*pair) == level]
        own = own or [pair for pair in now if self._has_rows_of(level, pair[0])]
        is_guess = not own
        if is_guess and len(self.levels) == 1:
            own = [pair for pair in now if self._level_of(*pair) is None]
        if not own:
            every = choices(dict.fromkeys(name for _, name in self.counts))
            return [blank("students", f"and remove the # from this level's lines. The numbers are {every}")], False
        names = [name for _, name in own]
        likely = named_like((f"^students_{level}$", *_COUNT_NAMES), names)
        sheet, column = max(own, key=lambda pair: (pair[1] in likely, np.nansum(pair[0].numbers(pair[1]))))  # type: ignore[arg-type]
        rivals = [name for name in likely or names if name != column]
        rivals += [f"the same column of {other.file}" for other, name in own if name == column and other is not sheet]
        lines = one_of("students", [column, *rivals], f"students_{level}")
        if not rivals and (doubt := self._doubt_of(sheet, column, is_guess and not likely)):
            lines = [line("students", column, doubt)]
        if later := sheet.later_than(column):
            lines.append(line("forecasts", later, FORECAST_DOUBT))
        return [*lines, *self._counts_lines(sheet), *([] if later else self._unit_forecast_lines(level))], True

    def _doubt_of(self, sheet: Sheet, column: str, is_unnamed: bool) -> str:
        found = dated(column)
        if found and (found.year != sheet.table.year or (not found.is_span and sheet.later_than(column))):
            return "is this the folder's school year?"
        return "are these the students?" if is_unnamed else ""

    def _counts_lines(self, sheet: Sheet) -> list[str]:
        return [] if sheet is self.units.sheet else [line("counts", self._source_of(sheet))]

    def _source_of(self, sheet: Sheet) -> dict[str, str]:
        return sheet.where_to_find() | {"id": self.keyed[sheet]} | self._long.get(sheet, {})

    def _has_rows_of(self, level: str, sheet: Sheet) -> bool:
        column = self._long.get(sheet, {}).get("grade")
        return bool(column and set(grades_in(sheet.table, column, "")) & set(USUAL_GRADES.get(level, ())))

    def _is_all_later(self, sheet: Sheet) -> bool:
        column = self._long.get(sheet, {}).get("year")
        return bool(column and min(years_in(sheet.table, column, "", Findings())) > (sheet.table.year or 0))

    def _unit_forecast_lines(self, level: str) -> list[str]:
        found = [sheet for sheet in self._long if self._is_all_later(sheet)]
        found = [
            one
            for one in found
            if len(self.levels) == 1 or self._has_rows_of(level, one) or level_hinted(one.title) == level
        ]
        return [line("unit_forecasts", self._source_of(sheet), FORECAST_DOUBT) for sheet in found[:1]]

    def _grade_lines(self, level: str) -> list[str]:
        usual = USUAL_GRADES.get(level, [])
        for sheet in (*self.keyed, self.units.sheet):
            every = self._grades_in(sheet)
            if own := {grade: names for grade, names in every.items() if grade in usual}:
                columns = {grade: names if len(names) > 1 else names[0] for grade, names in own.items()}
                doubts = "; ".join(self._doubts_of_grades(sheet, every, usual))
                return [line("by_grade", columns, doubts), *self._counts_lines(sheet)]
        return []

    def _doubts_of_grades(self, sheet: Sheet, every: dict[str, list[str]], usual: list[str]) -> Iterator[str]:
        taught = [grade for one in self.levels for grade in USUAL_GRADES.get(one, ())]
        if others := [name for grade, names in every.items() if grade not in taught for name in names]:
            yield f"no level has {choices(others)}"
        if lacking := [grade for grade in usual if grade not in every]:
            yield f"there is no column for grade {choices(lacking)}"
        if summed := [name for grade in usual if len(every.get(grade, ())) > 1 for name in every[grade]]:
            yield f"{choices(summed)} are added up"
        unread = [name for one, name in self.counts if one is sheet and grade_named(name) not in KNOWN_GRADES]
        if sheet in self.keyed and (unread := [name for name in unread if not named_like(_COUNT_NAMES, [name])]):
            yield f"if {choices(unread)} is a grade, add it"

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
