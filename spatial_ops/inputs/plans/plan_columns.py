"""Which columns of a table hold units and schools, told from their values where the headers do not say."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.guesses import Question, the_column
from spatial_ops.formats.table import Row, Table
from spatial_ops.formats.text import cell_text, fold, loose
from spatial_ops.inputs.ids import UNKNOWN, Ids
from spatial_ops.settings import Settings

# Numbers that programs add, which may match ids by chance.
MACHINE_MADE = re.compile(r"(ogc_)?fid|objectid(_\d+)?|oid_?|index|unnamed:_\d+|shape_+(area|leng|length)")


class Fit(NamedTuple):
    """Of a column's distinct values."""

    own: int
    known: int  # Also those that are left out, or of another level.
    values: int

    @property
    def is_good(self) -> bool:
        return self.own > 0 and 2 * self.known >= self.values


def fit(table: Table, column: str, ids: Ids) -> Fit:
    positions = ids.positions(set(table.text(column, "")) - {None})
    return Fit(len(set(positions[positions >= 0])), int((positions != UNKNOWN).sum()), len(positions))


def usual_headers(settings: Settings) -> list[str]:
    return ["unit", "school", settings.units.id, settings.schools.id]


def no_school_codes(settings: Settings) -> set[str]:
    return set(map(loose, settings.units.no_school))


def searchable(table: Table, but: str | None = None) -> list[str]:
    """Columns of formulas with no result are passed over here, and refused if they are asked for."""
    columns = [name for name in table.columns if name != but and not MACHINE_MADE.fullmatch(fold(name))]
    return [name for name in columns if not table.has_uncalculated(name)]


def with_every_row(table: Table, known: Sequence[Ids]) -> Table:
    """A sheet with no header has had a row of data taken for one. Its columns are then called 1, 2 and so on."""

    def is_data(row: Row) -> bool:
        return any(ids.position(cell_text(cell)) >= 0 for cell in row.cells for ids in known)

    if not table.top_rows or table.has("unit") or not is_data(table.top_rows[-1]):
        return table
    width = table.frame.shape[1]
    top = {row.number: (row.cells + [None] * width)[:width] for row in table.top_rows if is_data(row)}
    rows = top | dict(zip(table.frame.index, table.frame.to_numpy().tolist(), strict=True))
    names = [str(number) for number in range(1, width + 1)]
    frame = pd.DataFrame(list(rows.values()), index=list(rows), columns=names, dtype=object)
    return replace(table, frame=frame, top_rows=())


def unit_column(table: Table, units: Ids, settings: Settings) -> str:
    if named := [name for name in ("unit", settings.units.id) if table.has(name)]:
        return named[0]
    found = {name: fit(table, name, units).own for name in searchable(table)}
    best = [name for name in found if found[name] == max(found.values()) > 0]
    if not best:
        for name in table.columns:
            table.refuse_rounded(name)
        cause = f"no column holds ids of {units.source}, such as {units.ids[0]}"
        raise refusal(table.label, "", cause, "Give the units' ids in a column called unit.")
    if len({tuple(units.positions(table.text(name, ""))) for name in best}) > 1:
        raise refusal(table.label, "", f"any of the columns {some(best)} could hold the units", "Call one unit.")
    return best[0]


def school_columns(table: Table, schools: Ids, but: str | None = None) -> list[str]:
    """Those that mostly name schools, or else the one that names the most."""
    if table.has("school"):
        return ["school"]
    fits = {name: fit(table, name, schools) for name in searchable(table, but)}
    most = max((one.own for one in fits.values()), default=0)
    good = [name for name, one in fits.items() if one.is_good]
    return good or [name for name, one in fits.items() if one.own == most > 0][:1]


def school_column(table: Table, schools: Ids, key: str, findings: Findings, but: str | None = None) -> str:
    """The one that names the most. `key` is the setting that could name it, as in "[schools] seats.id"."""
    found = {name: fit(table, name, schools).own for name in school_columns(table, schools, but)}
    if not found:
        raise no_school_column(table, schools, key)
    if table.has("school"):
        return "school"
    place, _, setting = key.rpartition(".")
    best = [name for name in found if found[name] == max(found.values())]
    question = Question(table.label, "the schools", (setting,), place)
    return the_column(question, best, findings, lambda name: schools.positions(table.text(name, "")).tobytes())


def no_school_column(table: Table, schools: Ids, key: str) -> Exception:
    for name in table.columns:
        table.cells(name, "")  # Formulas with no result are the likelier cause.
    cause = f"no column names a school of {schools.source}, such as {schools.ids[0]}"
    return refusal(table.label, "", cause, f"Name the column in {key}, and other spellings in [schools] aliases.")
