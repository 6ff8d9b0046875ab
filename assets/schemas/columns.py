"""A column and a table, and the columns that several tables share."""

from typing import NamedTuple

import pandas as pd
import pyarrow as pa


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
STUDENTS = number("students", "Students")
CAPACITY = number("capacity", "Seats")
GROUP = text("group", "The demographic group")
MEASURE = text("measure", "The measure's name")
XY = [number(f"{axis}_m", f"The centre's {axis} in the CRS of `shapes`; null for a graph") for axis in "xy"]
ASSIGNMENT = [PLAN, UNIT, SCHOOL]
DISTANCES = [
    number("mean_distance_m", "Straight line from a unit's centre to its school, weighted by students"),
    number("longest_distance_m", "The longest such line from a unit with students"),
    number("mean_travel", "The mean trip by the `travel` table, in its measure; without one, as `mean_distance_m`"),
    number("longest_travel", "The longest such trip from a unit with students"),
]
SCORES = [
    number("objective", "The paper's J; lower is better"),
    number("planner_objective", "The planner objective; lower is better"),
    number("balance", "100 x abs(1 - mean misfit); higher is better"),
    number("compactness", "100 x mean Polsby-Popper; higher is better"),
    number("min_utilisation", "Of the emptiest school"),
    number("max_utilisation", "Of the fullest school"),
    whole("schools_under", "Schools under the band"),
    whole("schools_within", "Schools within the band"),
    whole("schools_over", "Schools over the band"),
    number("students_moved", "Students whose school is not today's"),
    number("moved_share", "The same, as a share of all"),
    *DISTANCES,
    whole("feeder_splits", "Lower schools that feed several upper ones, counted with the levels below and above"),
    whole("small_feeds", "Feeds under `small_feed_share`: by default, 15% of the lower school's students"),
    whole("schools_changed", "Schools that gain or lose a unit"),
    whole("small_flows", "Moves from one school to another of under 10 students"),
    number("walkers_lost", "Students who can walk to today's school, and not to the plan's"),
]
