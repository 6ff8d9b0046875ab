"""One year's folder: the files that its levels share, each read once."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from spatial_ops.arrays import Flags, Floats
from spatial_ops.findings import Findings, InputError, refusal, some
from spatial_ops.formats.files import Files, reading
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import STANDARD_LEVELS, in_order, levels_in, rows_of_level, students_column
from spatial_ops.inputs.plans.plan_columns import usual_headers
from spatial_ops.inputs.plans.reader import PlanReader, Reading
from spatial_ops.inputs.plans.today import TodaysFile, stated_columns, zoned_rows
from spatial_ops.inputs.schools.level import LevelSchools, settled
from spatial_ops.inputs.schools.listing import SchoolList
from spatial_ops.inputs.schools.seats import figures_of, seats_of
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.inputs.students.counts import CountTable, refuse_differing
from spatial_ops.inputs.students.points import StudentPoints
from spatial_ops.inputs.units.graph import from_graph
from spatial_ops.inputs.units.polygons import from_polygons
from spatial_ops.inputs.units.rows import Geography, UnitRows, unit_rows
from spatial_ops.settings import Counts, Level, Source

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
        if not (found := levels_in(table)):
            remedy = f"Name one in [levels.L] students. The columns are {some(table.frame.columns, 12)}."
            raise refusal(table.label, "", "there is no students_L column, such as students_es", remedy)
        return in_order(found)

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
        expected += [level.students for level in self.settings.levels.values() if level.students]
        return self.table("counts", source, expected, findings)

    def _counts_source(self, level: str) -> Counts | None:
        source = self.level(level).counts or self.settings.counts
        return source if source.file else None

    def _count_tables(self, level: str, rows: UnitRows, findings: Findings) -> list[CountTable]:
        """The level's counts table, if it has one, and then the units file."""
        if (source := self._counts_source(level)) is None:
            return [CountTable.of_units(rows)]
        column = source.id or self.settings.units.id

        def keyed(own: Findings) -> CountTable:
            return CountTable.keyed(self._counts_file(source, own), column, rows, self.settings, own)

        return [self._required(("keyed", source.model_dump_json()), keyed, findings), CountTable.of_units(rows)]

    def holder_of(self, column: str, level: str) -> CountTable:
        """The table with a plan's column: the level's own counts table, else the units file, else [counts]."""
        if self.units is None:
            raise InputError(self.findings.errors)
        tables = self._count_tables(level, self.units, Findings())
        tables = tables if self.level(level).counts else tables[::-1]
        return next((one for one in tables if one.table.has(column)), tables[0])

    def column_counts(self, level: str, column: str | None, key: str, findings: Findings) -> Floats | None:
        """From the counts table, unless only the units file has the column. None stands for students_L."""
        rows = self.units
        with findings.collecting():
            if rows is not None:
                tables = self._count_tables(level, rows, findings)
                holders = [one for one in tables if one.table.has(column or students_column(one.table, level))]
                holder = (holders or tables)[0]
                column = column or students_column(holder.table, level)
                if len(holders) > 1 and not self.level(level).counts and holders[1].table.has(column):
                    refuse_differing(holder, holders[1], column, level, rows)
                return holder.counts(column, key, rows, self.settings, findings)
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

    def students(self, level: str, findings: Findings) -> Floats | None:
        stated = self.level(level)
        if self.settings.students.file and not (stated.students or stated.counts):
            return self.student_points.of_level(level, self.settings).students if self.student_points else None
        return self.column_counts(level, stated.students, f"[levels.{level}] students", findings)

    def groups(self, level: str, findings: Findings) -> dict[str, Floats]:
        found = {}
        if self.settings.students.file and self.student_points:
            found = self.student_points.of_level(level, self.settings).groups
        for name, column in self.level(level).groups.items():
            if (values := self.column_counts(level, column, f"[levels.{level}] groups", findings)) is not None:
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
            listed = None
            if source := self.settings.schools.seats:
                table = self.table("seats", source, [source.id or "school", source.capacity], findings)
                listed = rows_of_level(table, level, self.settings)
            schools = replace(schools, seats=seats_of(schools.table, schools.ids, listed, self.settings, findings))
            figures = figures_of(schools.table, schools.ids, listed, self.settings, findings)
            schools = schools.with_figures(figures, self.settings)
        today = None
        of_plan = Findings()
        with of_plan.collecting():
            today = self._today(level, schools.ids, of_plan)
        findings.extend(of_plan)
        return settled(schools, None if of_plan.errors else today, self.settings, findings)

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
