"""One year's folder: the files that its levels share, each read once."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from spatial_ops.arrays import Flags, Floats
from spatial_ops.findings import Findings, InputError, refusal, some
from spatial_ops.formats.files import Files, candidates, reading
from spatial_ops.formats.table import Table
from spatial_ops.formats.year_names import first_year
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import STANDARD_LEVELS, in_order, levels_in, rows_of_level
from spatial_ops.inputs.plans.plan_columns import usual_headers
from spatial_ops.inputs.plans.reader import PlanReader, Reading
from spatial_ops.inputs.plans.today import TodaysFile, stated_columns, zoned_rows
from spatial_ops.inputs.schools.by_school import SchoolTable
from spatial_ops.inputs.schools.level import LevelSchools, settled
from spatial_ops.inputs.schools.listing import SchoolList
from spatial_ops.inputs.schools.seats import figures_of, seats_of
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.inputs.students.counts import CountTable
from spatial_ops.inputs.students.grades import USUAL_GRADES
from spatial_ops.inputs.students.level import LevelColumns
from spatial_ops.inputs.students.long_rows import grades_in
from spatial_ops.inputs.students.points import StudentPoints
from spatial_ops.inputs.students.shares import by_overlap, by_rows, group_counts, shares_in
from spatial_ops.inputs.travel.street_file import StreetFile, read_streets
from spatial_ops.inputs.units.graph import from_graph
from spatial_ops.inputs.units.polygons import from_polygons
from spatial_ops.inputs.units.rows import Geography, UnitRows, unit_rows
from spatial_ops.settings import SETTINGS_FILE, BySchool, Counts, GroupShare, Level, Source, as_list

Result = TypeVar("Result")


class Year:
    """What cannot be read is None, with the reason in `findings`, so that the rest is still checked."""

    def __init__(self, district: Path, name: str) -> None:
        self.name = name
        self.findings = Findings()
        self.settings = read_settings(district, name, self.findings)
        self.files = Files(district / name, self.settings.input, self.findings)
        self._read: dict[Hashable, tuple[Any, Findings]] = {}

    def _attempt(self, read: Callable[[], Result]) -> Result | None:
        with self.findings.collecting():
            return read()
        return None

    def _once(self, key: Hashable, read: Callable[[Findings], Result], findings: Findings) -> Result | None:
        """For what concerns only some levels: its findings go to each that asks."""
        if key not in self._read:
            own = Findings()
            result = None
            with own.collecting():
                result = read(own)
            self._read[key] = (result, own)
        result, own = self._read[key]
        findings.extend(own)
        return result

    def table(self, role: str, source: Source, expected: list[str], findings: Findings) -> Table:
        """A file that only some levels use."""
        return self._required(
            (role, source.model_dump_json(), *expected),
            lambda own: replace(self.files, findings=own).open(role, source, expected),
            findings,
        )

    def public_table(self, role: str, key: str, source: Source, expected: list[str], findings: Findings) -> Table:
        """One whose rows will be shown, and which must therefore not be the file of students."""
        students = self.settings.students
        private = candidates(self.files.folder, "students", students.file) if students.file else []
        paths = {path.resolve() for path in candidates(self.files.folder, role, source.file)}
        if paths & {path.resolve() for path in private} and (
            source.layer is None or students.layer in (None, source.layer)
        ):
            raise refusal(SETTINGS_FILE, key, "it is the file of students", "They are never shown.")
        return self.table(role, source, expected, findings)

    def _required(self, key: Hashable, read: Callable[[Findings], Result], findings: Findings) -> Result:
        if (result := self._once(key, read, findings)) is None:
            raise InputError(self._read[key][1].errors)
        return result

    def level(self, name: str) -> Level:
        return self.settings.levels.get(name, Level())

    @cached_property
    def levels(self) -> list[str]:
        if self.settings.levels or self.settings.students.file:
            return in_order(list(self.settings.levels) or STANDARD_LEVELS)
        source = self.settings.counts
        table = self._attempt(lambda: self._counts_file(source, self.findings)) if source.file else self.units_table
        if table is None:
            raise InputError(self.findings.errors)
        if not (found := levels_in(table) or self._levels_of_grades(table)):
            remedy = f"Name one in [levels.L] students. The columns are {some(table.frame.columns, 12)}."
            raise refusal(table.label, "", "there is no students_L column, such as students_es", remedy)
        return in_order(found)

    def _levels_of_grades(self, table: Table) -> list[str]:
        column = self.settings.counts.grade
        grades = set(grades_in(table, column, "[counts] grade")) if column else set()
        return [level for level, usual in USUAL_GRADES.items() if grades.intersection(usual)]

    @cached_property
    def units_table(self) -> Table | None:
        return self._attempt(lambda: self.files.open("units", self.settings.units, [self.settings.units.id]))

    @cached_property
    def units(self) -> UnitRows | None:
        table = self.units_table
        return None if table is None else self._attempt(lambda: self._unit_rows(table))

    def _unit_rows(self, table: Table) -> UnitRows:
        rows = unit_rows(table, self.settings, self.findings)
        if self.settings.units.without_school == "keep":
            return rows
        if table.adjacency is not None:
            raise refusal(table.label, "", "[units] without_school cannot cut a graph", "Remove that key.")
        plans = [plan for level in self.levels if (plan := self._todays_file(level, self.findings))]
        return zoned_rows(rows, plans, self.settings, self.findings)

    @cached_property
    def geography(self) -> Geography | None:
        rows = self.units
        found = None
        local = Findings()
        if rows is not None:
            with local.collecting(), reading(rows.table.label):
                is_graph = rows.table.adjacency is not None
                found = from_graph(rows, local) if is_graph else from_polygons(rows, self.settings, local)
        self.findings.extend(local)
        return None if local.errors else found

    def _counts_file(self, source: Counts, findings: Findings) -> Table:
        expected = [source.id or self.settings.units.id, *(f"students_{level}" for level in STANDARD_LEVELS)]
        expected += filter(None, (source.grade, source.year, source.count))
        for level in self.settings.levels.values():
            expected += filter(None, [level.students])
            expected += (name for names in level.by_grade.values() for name in as_list(names))
        return self.table("counts", source, expected, findings)

    def _counts_source(self, level: str) -> Counts | None:
        source = self.level(level).counts or self.settings.counts
        return source if source.file else None

    def _count_tables(self, level: str, rows: UnitRows, findings: Findings) -> list[CountTable]:
        """The level's counts table, if it has one, and then the units file."""
        if (source := self._counts_source(level)) is None:
            return [CountTable.of_units(rows)]
        return [self._keyed(source, self._counts_key(level), rows, findings), CountTable.of_units(rows)]

    def _counts_key(self, level: str) -> str:
        return f"[levels.{level}] counts" if self.level(level).counts else "[counts]"

    def _keyed(self, source: Counts, key: str, rows: UnitRows, findings: Findings) -> CountTable:
        def read(own: Findings) -> CountTable:
            return CountTable.keyed(self._counts_file(source, own), source, key, rows, self.settings, own)

        return self._required(("keyed", source.model_dump_json()), read, findings)

    def columns(self, level: str, findings: Findings, forecasts: Counts | None = None) -> LevelColumns:
        """Where the level's counts are; or those in this table of `forecasts`."""
        if (rows := self.units) is None:
            raise InputError(self.findings.errors)
        key = f"[levels.{level}] unit_forecasts" if forecasts else self._counts_key(level)
        tables = (
            [self._keyed(forecasts, key, rows, findings)] if forecasts else self._count_tables(level, rows, findings)
        )
        source = forecasts or self._counts_source(level) or Counts()
        return LevelColumns(
            level, self.levels, tables, source, key, first_year(self.name), rows, self.settings, findings
        )

    def holder_of(self, column: str, level: str) -> CountTable:
        """The table with a plan's column: the level's own counts table, else the units file, else [counts]."""
        if self.units is None:
            raise InputError(self.findings.errors)
        tables = self._count_tables(level, self.units, Findings())
        tables = tables if self.level(level).counts else tables[::-1]
        return next((one for one in tables if one.table.has(column)), tables[0])

    def column_counts(self, level: str, column: str, key: str, findings: Findings) -> Floats | None:
        with findings.collecting():
            return self.columns(level, findings).column(column, key)
        return None

    @cached_property
    def student_points(self) -> StudentPoints | None:
        source = self.settings.students
        place = self.geography
        rows = self.units
        expected = [source.grade, source.longitude, source.latitude]
        if place is None or rows is None:
            return None
        return self._attempt(
            lambda: StudentPoints.read(
                self.files.open("students", source, expected),
                rows.ids,
                place,
                self.settings,
                self.levels,
                self.findings,
            )
        )

    def streets(self, findings: Findings) -> StreetFile | None:
        if self.settings.streets is None or (place := self.geography) is None:
            return None
        return self._once("streets", lambda own: read_streets(self.files, self.settings, place.shapes, own), findings)

    def _has_points(self, level: str) -> bool:
        stated = self.level(level)
        return bool(self.settings.students.file) and not (stated.students or stated.counts or stated.by_grade)

    def students(self, level: str, findings: Findings) -> Floats | None:
        if self._has_points(level):
            return self.student_points.of_level(level, self.settings).students if self.student_points else None
        return self._once(("students", level), lambda own: self.columns(level, own).students(), findings)

    def grades(self, level: str) -> dict[str, Floats]:
        """Empty where they are not known. `students` reports their faults."""
        with Findings().collecting():
            if self._has_points(level):
                return self.student_points.of_level(level, self.settings).grades if self.student_points else {}
            return self.columns(level, Findings()).grades()
        return {}

    def _from_shares(self, level: str, source: GroupShare, key: str, findings: Findings) -> Floats | None:
        rows, place, students = self.units, self.geography, self.students(level, Findings())
        if rows is None or place is None or students is None:
            return None
        covered: Floats | float = 1.0
        column = source.id or self.settings.units.id
        table = self.table("groups", source, [source.share, column], findings) if source.file else None
        if table and table.has_polygons and source.id is None and place.shapes is not None:
            by_unit, covered = by_overlap(table, shares_in(table, source, key, findings), place.shapes, findings)
        else:
            if table is None:
                holder = self.columns(level, findings).holder(source.share).of_year(first_year(self.name))
                table, unit_of = holder.table, holder.unit_of
            else:
                unit_of = rows.ids.of_rows(
                    table.ids(column, f"{key} id", findings), table.label, f"column {column}", findings, True
                )
            by_unit = by_rows(shares_in(table, source, key, findings), unit_of, len(students))
        return group_counts(by_unit, covered, students, rows.ids.ids, (table.label, f"column {source.share}"), findings)

    def groups(self, level: str, findings: Findings) -> dict[str, Floats]:
        found = {}
        if self.settings.students.file and self.student_points:
            found = self.student_points.of_level(level, self.settings).groups
        key = f"[levels.{level}] groups"
        for name, source in self.level(level).groups.items():
            with findings.collecting():
                if isinstance(source, str):
                    found[name] = self.columns(level, findings).column(source, key)
                elif (values := self._from_shares(level, source, key, findings)) is not None:
                    found[name] = values
        return found

    @cached_property
    def _school_list(self) -> SchoolList | None:
        source = self.settings.schools
        expected = [source.id, source.level, source.capacity, source.unit, source.longitude, source.latitude]
        with self.findings.collecting():
            schools = SchoolList(self.files.open("schools", source, expected), self.settings, self.findings)
            schools.check_settings()
            return schools
        return None

    @cached_property
    def _school_rows(self) -> dict[str, Flags] | None:
        def named_today(level: str) -> set[str]:
            with Findings().collecting():  # The level reports its own problems.
                if plan := self._todays_file(level, Findings()):
                    return plan.texts()
            return set()

        schools = self._school_list
        return None if schools is None else self._attempt(lambda: schools.rows_by_level(self.levels, named_today))

    def schools(self, level: str, findings: Findings) -> LevelSchools | None:
        return self._once(("schools", level), lambda own: self._level_schools(level, own), findings)

    def _level_schools(self, level: str, findings: Findings) -> LevelSchools | None:
        if self._school_list is None or self._school_rows is None:
            return None
        schools = LevelSchools.listed(self._school_list, level, self._school_rows[level], findings)
        with findings.collecting():
            source = self.settings.schools
            seats = enrolment = None
            if source.seats:
                seats = self.by_school("seats", source.seats, source.seats.capacity, level, schools.ids, findings)
            if source.enrolment_file:
                named = source.enrolment or "enrolment"
                enrolment = self.by_school("enrolment_file", source.enrolment_file, named, level, schools.ids, findings)
            schools = replace(schools, seats=seats_of(schools.table, schools.ids, seats, self.settings, findings))
            listed = [one for one in (enrolment, seats) if one]
            figures = figures_of(schools.table, schools.ids, listed, self.settings, findings)
            schools = schools.with_figures(figures, self.settings)
        schools = schools.apart_from(self._school_list.are_magnets(schools.table), self.settings, findings)
        today = None
        of_plan = Findings()
        with of_plan.collecting():
            today = self._today(level, schools.ids, of_plan)
        findings.extend(of_plan)
        return settled(schools, None if of_plan.errors else today, self.settings, findings)

    def by_school(
        self, role: str, source: BySchool, column: str, level: str, schools: Ids, findings: Findings
    ) -> SchoolTable:
        """The level's rows of a table in which `column` is expected."""
        table = rows_of_level(self.table(role, source, [source.id or "school", column], findings), level, self.settings)
        key = f"[schools] {role}" if role in type(self.settings.schools).model_fields else f"[levels.{level}] {role}"
        return SchoolTable.read(table, source, key, schools, findings, but=column)

    @cached_property
    def school_ids(self) -> dict[str, Ids]:
        """Of each level that can be read; a level reports its own problems."""
        found = {level: self.schools(level, Findings()) for level in self.levels}
        return {level: schools.ids for level, schools in found.items() if schools is not None}

    def _todays_file(self, level: str, findings: Findings) -> TodaysFile | None:
        stated = self.level(level)
        if stated.zones is not None:
            table = self.table("zones", stated.zones, [stated.zones.school, *usual_headers(self.settings)], findings)
            return TodaysFile(rows_of_level(table, level, self.settings), stated_columns(stated.zones), False)
        column = stated.school or f"school_{level}"
        source = self._counts_source(level)
        tables = [self.units_table, self._counts_file(source, findings) if source else None]
        for holder in reversed(tables) if stated.counts else tables:
            if holder is not None and holder.has(column):
                return TodaysFile(holder, [column], True)
        if stated.school and self.units_table is not None:
            self.units_table.cells(column, f"[levels.{level}] school")
        return None

    def _today(self, level: str, schools: Ids, findings: Findings) -> Reading | None:
        plan = self._todays_file(level, findings)
        if plan is None or self.units is None:
            return None
        place = self.geography
        reader = PlanReader(level, self.units.ids, place and place.shapes, schools, self.settings, findings)
        if plan.is_column:
            holder = self.holder_of(plan.columns[0], level)
            return reader.column(holder.table, holder.unit_of, plan.columns[0], f"[levels.{level}] school")
        return None if place is None else reader.file(plan.table, plan.columns, f"[levels.{level}] zones.school")

    def plan_table(self, path: Path, findings: Findings) -> Table:
        headers = usual_headers(self.settings)
        return self._required(
            path, lambda own: replace(self.files, findings=own).read(path, "plan", None, headers), findings
        )
