"""A level's students by unit, from whichever columns and rows hold them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.findings import Findings, count, some
from spatial_ops.formats.text import fold
from spatial_ops.inputs.level_names import students_column
from spatial_ops.inputs.students.counts import CountTable, refuse_differing
from spatial_ops.inputs.students.grades import grade_columns, grade_named, grades_of, report_untaught
from spatial_ops.inputs.students.long_rows import TOTAL, count_column
from spatial_ops.inputs.units.rows import UnitRows
from spatial_ops.settings import Counts, Level, Settings, as_list

_ROUNDING = 0.5  # For each part of a total.


@dataclass(frozen=True)
class LevelColumns:
    level: str
    levels: list[str]
    tables: list[CountTable]  # The table of counts, if there is one, and then the units file.
    source: Counts  # Of the first.
    key: str  # The setting that names it.
    year: int
    units: UnitRows
    settings: Settings
    findings: Findings

    @property
    def _stated(self) -> Level:
        return self.settings.levels.get(self.level, Level())

    @property
    def later_years(self) -> list[int]:
        years = self.tables[0].years
        return [] if years is None else sorted(year for year in set(years) if year > self.year)

    def column(self, name: str, key: str, grade: str | None = None) -> Floats:
        """Of rows by grade: the level's grades, or the one given."""
        holder = self.holder(name).of_year(self.year)
        grades = None if holder.grades is None else [grade] if grade else grades_of(self.level, self.settings)
        return holder.counts(name, key, self.units, self.settings, self.findings, grades)

    def holder(self, name: str) -> CountTable:
        """The table of counts, unless only the units file has the column."""
        holders = [one for one in self.tables if one.table.has(name)]
        if len(holders) > 1 and not self._stated.counts and not holders[0].is_long:
            refuse_differing(holders[0], holders[1], name, self.level, self.units)
        return (holders or self.tables)[0]

    def _students_column(self) -> str:
        first = self.tables[0]
        usual = [name for one in self.tables if one.table.has(name := students_column(one.table, self.level))]
        if not first.is_long:
            return self._stated.students or self.source.count or next(iter(usual), f"students_{self.level}")
        named = [name for name in (self._stated.students, *usual) if name and first.table.has(name)]
        if found := self.source.count or next(iter(named), None):
            return found
        of_groups = [one if isinstance(one, str) else one.share for one in self._stated.groups.values()]
        return count_column(first.table, [*first.keys, *of_groups], self.key, self.findings)

    def students(self) -> Floats:
        key = f"[levels.{self.level}] students"
        if self._stated.by_grade and not self.tables[0].is_long:
            found = np.sum(list(self.grades().values()), axis=0)
            if stated := self._stated.students:
                self._check_total(found, self.column(stated, key), len(self._stated.by_grade), stated, is_error=True)
            named = [name for names in self._stated.by_grade.values() for name in as_list(names)]
            self._check_all_grades(named[0])
            self._check_parts(named)
            return found
        name = self._students_column()
        found = self.column(name, key)
        if self.tables[0].grades is not None:
            self._check_rows(name)
        elif not self.tables[0].is_long:
            self._check_span(name, found)
        return found

    def grades(self) -> dict[str, Floats]:
        key = f"[levels.{self.level}] by_grade"
        if self.tables[0].grades is None:
            columns: dict[str, list[str]] = {}
            for grade, names in self._stated.by_grade.items():
                columns.setdefault(grade_named(grade), []).extend(as_list(names))
            return self._sums(columns, key)
        name = self._students_column()
        present = set(self.tables[0].of_year(self.year).grades)  # type: ignore[arg-type]
        quiet = replace(self, findings=Findings())  # `students` reports on the same rows.
        return {
            grade: quiet.column(name, key, grade) for grade in grades_of(self.level, self.settings) if grade in present
        }

    def _sums(self, columns: dict[str, list[str]], key: str) -> dict[str, Floats]:
        return {grade: np.sum([self.column(name, key) for name in own], axis=0) for grade, own in columns.items()}

    def _check_rows(self, name: str) -> None:
        """The rows by grade: those of no level, the level's missing ones, and their totals."""
        rows = self.tables[0].of_year(self.year)
        assert rows.grades is not None
        values = np.nan_to_num(rows.table.numbers(name, "")).clip(0)
        by_grade = Counter({grade: values[rows.grades == grade].sum() for grade in set(rows.grades) - {TOTAL}})
        report_untaught(by_grade, self.levels, self.settings, rows.table.label, rows.keys[-1], self.findings)
        if lacking := [grade for grade in grades_of(self.level, self.settings) if grade not in by_grade]:
            remedy = f"If the level has no such grade, list its own in [levels.{self.level}] grades."
            self.findings.warn(rows.table.label, f"column {rows.keys[-1]}", f"no row has grade {some(lacking)}", remedy)
        if (is_total := rows.grades == TOTAL).any():
            parts, totals = (
                np.bincount(rows.unit_of, values * keep, len(self.units.ids.ids)) for keep in (~is_total, is_total)
            )
            self._check_total(parts, totals, len(by_grade), name, is_error=False)

    def _all_grades(self, beside: str) -> dict[str, Floats]:
        """Every column of a grade, in the table with this column."""
        quiet = replace(self, tables=[self.holder(beside)], findings=Findings())
        with quiet.findings.collecting():
            return quiet._sums(grade_columns(quiet.tables[0].table.columns), "")
        return {}

    def _check_all_grades(self, beside: str) -> None:
        totals = [name for name in self.holder(beside).table.columns if fold(name) == "total"]
        if totals and (grades := self._all_grades(beside)):
            total = replace(self, tables=[self.holder(beside)], findings=Findings()).column(totals[0], "")
            self._check_total(np.sum(list(grades.values()), axis=0), total, len(grades), totals[0], is_error=False)

    def _check_parts(self, named: list[str]) -> None:
        table = self.holder(named[0]).table
        used = set(map(fold, named))
        for grade, own in grade_columns(table.columns).items():
            if used & set(map(fold, own)) and (unused := [name for name in own if fold(name) not in used]):
                remedy = f"If they attend, list all of the grade's columns in [levels.{self.level}] by_grade."
                self.findings.warn(
                    table.label, f"column {some(unused)}", f"this part of grade {grade} is not counted", remedy
                )

    def _check_span(self, name: str, students: Floats) -> None:
        """A total of grades PK to 8 is no count of elementary students."""
        grades = self._all_grades(name)
        with Findings().collecting():
            beyond = [one for one in grades if one not in grades_of(self.level, self.settings) and grades[one].any()]
            if beyond and np.allclose(np.sum(list(grades.values()), axis=0), students):
                cause = f"it is the sum of all grades, and level {self.level} usually lacks {some(beyond)}"
                remedy = f"Name the level's columns in [levels.{self.level}] by_grade, or list all of them in `grades`."
                self.findings.warn(self.holder(name).table.label, f"column {name}", cause, remedy)

    def _check_total(self, parts: Floats, totals: Floats, number: int, name: str, is_error: bool) -> None:
        are_whole = not (parts % 1).any() and not (totals % 1).any()
        differ = np.abs(parts - totals) > _ROUNDING * (1 if are_whole else number)
        if differ.any():
            units = [self.units.ids.ids[unit] for unit in np.flatnonzero(differ)]
            cause = (
                f"the grades add up to {parts.sum():,.0f}, and the total is {totals.sum():,.0f}; "
                f"they differ in {count(len(units), 'unit')}: {some(units)}"
            )
            remedy = "Correct one, or give only `by_grade`." if is_error else "The grades are used. Check them."
            report = self.findings.error if is_error else self.findings.warn
            report(self.holder(name).table.label, f"column {name}", cause, remedy, units)
