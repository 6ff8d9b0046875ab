"""A column and a table, and the columns that several tables share."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from spatial_ops.plans.measures import MEASURES


class Column(NamedTuple):
    name: str
    type: pa.DataType
    meaning: str


class Schema(NamedTuple):
    name: str
    meaning: str
    columns: list[Column]

    @property
    def arrow(self) -> pa.Schema:
        return pa.schema([(column.name, column.type) for column in self.columns])

    def conform(self, frame: pd.DataFrame) -> pa.Table:
        """These columns, with these types. A missing column is an error, unless there are no rows."""
        if frame.empty:
            return self.arrow.empty_table()
        arrays = [pa.array(frame[column.name], from_pandas=True).cast(column.type) for column in self.columns]
        return pa.table(arrays, schema=self.arrow).combine_chunks()


def text(name: str, meaning: str) -> Column:
    return Column(name, pa.string(), meaning)


def number(name: str, meaning: str) -> Column:
    return Column(name, pa.float64(), meaning)


def whole(name: str, meaning: str) -> Column:
    return Column(name, pa.int64(), meaning)


def flag(name: str, meaning: str) -> Column:
    return Column(name, pa.bool_(), meaning)


PLAN = text("plan", "The plan's name")
UNIT = text("unit", "The planning unit's id")
SCHOOL = text("school", "The school's id")
NAME = text("name", "The school's name")
STUDENTS = number("students", "Students who attend")
RESIDENTS = number("residents", "Children who live there, whether they attend or not")
COUNTED = number("students", "As the district's files count them: the residents")
FROM_ELSEWHERE = number(
    "from_elsewhere", "Of the students, the sender's transfers in. Unless they have a host, it is assumed"
)
CAPACITY = number("capacity", "Seats")
GROUP = text("group", "The demographic group")
MEASURE = text("measure", "The measure's name")
XY = [number(f"{axis}_m", f"The centre's {axis} in the CRS of `shapes`; null for a graph") for axis in "xy"]
ASSIGNMENT = [PLAN, UNIT, SCHOOL]
KINDS = "existing, proposal, method, recommended, option, planner, scenario or closure"
IDENTITY = [text("plan_kind", KINDS), text("label", "A scenario's name, an option's or a set's; otherwise as `plan`")]
WHOLE_PLAN = [
    *ASSIGNMENT,
    *IDENTITY,
    text("closes", "JSON: the schools that a closure closes; null for other kinds"),
    text("beside", "The level whose recommended plan its feeds are counted with; null for today's"),
]


def measure_columns(names: Iterable[str]) -> list[Column]:
    kinds = {int: whole, float: number, bool: flag}
    return [kinds[MEASURES[name].unit.type](name, MEASURES[name].meaning) for name in names]


SCORES = measure_columns(name for name, one in MEASURES.items() if one.of_ensembles and not one.by_group)
