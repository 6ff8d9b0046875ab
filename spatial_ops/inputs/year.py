"""One year's folder: the files that its levels share, each read once."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, InputError, refusal, some
from spatial_ops.formats.files import Files, data_files, reading
from spatial_ops.formats.table import Table
from spatial_ops.inputs import assignments, counts
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import STANDARD_LEVELS, in_order, levels_in
from spatial_ops.inputs.schools import LevelSchools, check_levels
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.inputs.students import StudentPoints
from spatial_ops.inputs.unit_graph import from_graph
from spatial_ops.inputs.unit_polygons import from_polygons
from spatial_ops.inputs.units import Geography, UnitRows, unit_rows
from spatial_ops.settings import Level

Result = TypeVar("Result")


class Year:
    """What cannot be read is None, with the reason in `findings`, so that the rest is still checked."""

    def __init__(self, district: Path, name: str) -> None:
        self.name = name
        self.findings = Findings()
        self.plan_findings = Findings()  # Apart, since a later year reads this one without its proposals.
        self.settings = read_settings(district, name, self.findings)
        self.files = Files(district / name, self.settings.input, self.findings)

    def _attempt(self, read: Callable[[], Result]) -> Result | None:
        with self.findings.collecting():
            return read()
        return None

    @cached_property
    def units_table(self) -> Table | None:
        return self._attempt(lambda: self.files.open("units", self.settings.units, [self.settings.units.id]))

    @cached_property
    def units(self) -> UnitRows | None:
        table = self.units_table
        return None if table is None else self._attempt(lambda: unit_rows(table, self.settings, self.findings))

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

    @cached_property
    def counts_table(self) -> Table | None:
        source = self.settings.counts
        if source.file is None:
            return None
        expected = [source.id or self.settings.units.id, *(f"students_{level}" for level in STANDARD_LEVELS)]
        expected += [level.students for level in self.settings.levels.values() if level.students]
        return self._attempt(lambda: self.files.open("counts", source, expected))

    @cached_property
    def student_points(self) -> StudentPoints | None:
        source = self.settings.students
        place = self.geography
        expected = [source.grade, source.longitude, source.latitude]
        if place is None:
            return None
        return self._attempt(
            lambda: StudentPoints.read(
                self.files.open("students", source, expected), place, self.settings, self.levels, self.findings
            )
        )

    @cached_property
    def schools_table(self) -> Table | None:
        source = self.settings.schools
        expected = [source.id, source.level, source.capacity, source.unit, source.longitude, source.latitude]
        table = self._attempt(lambda: self.files.open("schools", source, expected))
        if table is not None:
            for column, key in ((source.id, "id"), (source.capacity, "capacity")):
                with self.findings.collecting():
                    table.cells(column, f"[schools] {key}")
            self._attempt(lambda: check_levels(table, self.levels, self.settings, self.findings))
        return table

    @cached_property
    def levels(self) -> list[str]:
        if self.settings.levels or self.settings.students.file:
            return in_order(list(self.settings.levels) or STANDARD_LEVELS)
        table = self.counts_table if self.settings.counts.file else self.units_table
        if table is None:
            raise InputError(self.findings.errors)
        if not (found := levels_in(table)):
            columns = some(table.frame.columns, 12)
            remedy = f"Name one in [levels.L] students, or run `rezone init`. The columns are {columns}."
            raise refusal(table.label, "", "there is no students_L column, such as students_es", remedy)
        return in_order(found)

    @cached_property
    def school_ids(self) -> dict[str, Ids]:
        """Of each level that can be read; a level reports its own problems."""
        found = {}
        for level in self.levels:
            with Findings().collecting():
                if self.schools_table is not None:
                    found[level] = LevelSchools(self.schools_table, level, self.settings, Findings()).ids
        return found

    @cached_property
    def plan_files(self) -> list[tuple[str, str, Table]]:
        """Each file in plans/: its level, its name and its table."""
        found = []
        for path in data_files(self.files.folder / "plans"):
            with self.plan_findings.collecting():
                table = replace(self.files, findings=self.plan_findings).read(
                    path, "plan", None, assignments.PLAN_COLUMNS
                )
                if self.school_ids:
                    found.append((assignments.level_of(table, path, self.school_ids, self.settings), path.stem, table))
        return found

    def level(self, name: str) -> Level:
        return self.settings.levels.get(name, Level())

    def column_counts(self, column: str, key: str, findings: Findings) -> Floats | None:
        """From the counts table, unless only the units file has the column."""
        rows = self.units
        table = self.counts_table
        if rows is None or (table is None and self.settings.counts.file):
            return None
        with findings.collecting():
            if table is None or (rows.table.has(column) and not table.has(column)):
                table = rows.table
                unit_of = rows.unit_of
            else:
                unit_of = counts.counts_by_unit(table, rows, self.settings, findings)
            return counts.column_counts(table, unit_of, rows, column, key, self.settings, findings)
        return None

    def students(self, level: str, findings: Findings) -> Floats | None:
        stated = self.level(level).students
        if self.settings.students.file and not stated:
            return self.student_points.of_level(level, self.settings).students if self.student_points else None
        return self.column_counts(stated or f"students_{level}", f"[levels.{level}] students", findings)

    def groups(self, level: str, findings: Findings) -> dict[str, Floats]:
        found = {}
        if self.settings.students.file and self.student_points:
            found = self.student_points.of_level(level, self.settings).groups
        for name, column in self.level(level).groups.items():
            if (values := self.column_counts(column, f"[levels.{level}] groups", findings)) is not None:
                found[name] = values
        return found

    def today(self, level: str, findings: Findings) -> Ints | None:
        """None where the level has no current plan, or it cannot be read."""
        rows = self.units
        stated = self.level(level)
        schools = self.school_ids.get(level)
        if rows is None or schools is None:
            return None
        column = stated.school or f"school_{level}"
        with findings.collecting():
            if stated.zones is not None and self.geography is not None:
                table = self.files.open("zones", stated.zones)
                name = stated.zones.school
                return assignments.from_zones(table, name, rows.ids, self.geography, schools, self.settings, findings)
            if stated.zones is None and (stated.school or rows.table.has(column)):
                return assignments.from_column(
                    rows, column, f"[levels.{level}] school", schools, self.settings, findings
                )
        return None
