"""A table of figures by school, such as seats, enrolment or forecasts."""

from dataclasses import dataclass, replace

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, sum_by
from spatial_ops.findings import Findings, some
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import UNKNOWN, Ids, quoted
from spatial_ops.inputs.plans.plan_columns import school_column
from spatial_ops.settings import BySchool


@dataclass(frozen=True, eq=False)
class SchoolTable:
    table: Table
    source: BySchool
    key: str  # The setting that names it.
    schools: Ids
    column: str
    school_of: Ints  # By row.

    @classmethod
    def read(
        cls, table: Table, source: BySchool, key: str, schools: Ids, findings: Findings, but: str | None = None
    ) -> "SchoolTable":
        column = source.id or school_column(table, schools, f"{key}.id", findings, but)
        texts = table.text(column, f"{key}.id")
        school_of = schools.positions(texts)
        schools.report_respelt(texts, school_of, table.label, f"column {column}", findings)
        return cls(table, source, key, schools, column, school_of)

    def where(self, keep: Flags) -> "SchoolTable":
        return replace(self, table=self.table.where(keep), school_of=self.school_of[keep])

    def figures(self, column: str, key: str, findings: Findings, needed: Flags | bool = True) -> Floats:
        """By school; NaN where it gives none. Only the `needed` schools' faults are reported."""
        own = self.where(self.school_of >= 0)
        numbers = own.table.amounts(column, key, findings, seats=True)
        own, numbers = own.where(~np.isnan(numbers)), numbers[~np.isnan(numbers)]
        found = np.full(len(self.schools.ids), np.nan)
        np.fmax.at(found, own.school_of, numbers)
        is_needed = np.broadcast_to(needed, found.shape)
        if (np.isnan(found) & is_needed).any():
            self._report_unknown(findings)
        if self.source.repeated_rows == "sum":
            return np.where(np.isnan(found), np.nan, sum_by(own.school_of, numbers, len(found)))
        is_repeated = (np.bincount(own.school_of, minlength=len(found)) > 1) & is_needed
        if is_repeated.any():
            are_equal = bool((numbers == found[own.school_of])[is_repeated[own.school_of]].all())
            own.where(is_repeated[own.school_of])._report_repeated(column, are_equal, findings)
        return found

    def _report_repeated(self, column: str, are_equal: bool, findings: Findings) -> None:
        """Two buildings of 80 seats look like one school listed twice."""
        if are_equal and self.source.repeated_rows == "same":
            return
        table = self.table
        names = some(sorted({self.schools.names[school] for school in self.school_of}))
        place = table.place(column, range(len(table)))
        summing = f'If each row holds a part, set repeated_rows = "sum" in {self.key}'
        if not are_equal:
            cause = f"several rows give different figures for {names}"
            findings.error(table.label, place, cause, f"{summing}. If not, choose the rows with `where`.")
        elif len(table.frame.astype(str).drop_duplicates()) > len(set(self.school_of)):
            cause = f"rows that differ in other columns give the same figure for {names}"
            findings.error(table.label, place, cause, f'{summing}; if each repeats the whole, "same".')
        else:
            findings.warn(table.label, place, f"counted the repeated rows of {names} once", f"{summing}.")

    def _report_unknown(self, findings: Findings) -> None:
        texts = self.table.text(self.column, "")
        if unknown := sorted({str(texts[row]) for row in np.flatnonzero(self.school_of == UNKNOWN)}):
            cause = f"left out rows that name no school of the schools file: {some(map(quoted, unknown))}"
            findings.warn(
                self.table.label, f"column {self.column}", cause, "Another spelling goes in [schools] aliases."
            )
