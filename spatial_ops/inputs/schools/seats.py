"""Each school's seats and other figures: from the schools file, a table of their own, or the settings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats
from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import UNKNOWN, Ids, quoted
from spatial_ops.inputs.plans.plan_columns import school_column
from spatial_ops.inputs.schools.attendance import FIGURES
from spatial_ops.settings import Seats, Settings

WAYS_TO_GIVE = "Name the column in [schools] capacity, a table in [schools] seats, or type them in [schools] capacities"


def seats_of(own: Table, schools: Ids, listed: Table | None, settings: Settings, findings: Findings) -> Floats:
    """NaN where none are given. `own` are the schools' rows, and `listed` is the table of [schools] seats."""
    source = settings.schools
    seats = np.full(len(own), np.nan)
    if own.has(source.capacity) or "capacity" in source.model_fields_set:
        seats = own.numbers(source.capacity, "[schools] capacity", seats=True)
    elif listed is None and not source.capacities:
        cause = f"there is no such column. The columns are {some(own.columns, 12)}"
        raise refusal(own.label, f"column {source.capacity}", cause, f"{WAYS_TO_GIVE}.")
    typed = typed_in(source.capacities, schools)
    if listed is not None and source.seats is not None:
        theirs = _from_table(listed, source.seats, schools, np.isnan(typed), findings)
        if kept := [schools.names[row] for row in np.flatnonzero(np.isnan(theirs) & np.isnan(typed) & (seats > 0))]:
            findings.warn(listed.label, "", f"it gives no seats for {some(kept)}", f"Those in {own.label} are used.")
        seats = np.where(np.isnan(theirs), seats, theirs)
    return np.where(np.isnan(typed), seats, typed)


def figures_of(own: Table, schools: Ids, listed: Table | None, settings: Settings, findings: Findings) -> pd.DataFrame:
    """A column for each stated figure of attendance, and each year of `capacity_by_year`. NaN for a gap."""
    source = settings.schools
    stated: dict[str, str | float | Mapping[str, float] | None] = {name: getattr(source, name) for name in FIGURES}
    stated |= source.capacity_by_year
    found = pd.DataFrame(index=range(len(own)))
    for name, given in stated.items():
        if isinstance(given, Mapping):
            found[name] = typed_in(given, schools)
        elif isinstance(given, str) and listed is not None and source.seats is not None and listed.has(given):
            in_table = source.seats.model_copy(update={"capacity": given})
            found[name] = _from_table(listed, in_table, schools, np.ones(len(own), bool), findings)
        elif isinstance(given, str):
            key = f"[schools] {name if name in FIGURES else 'capacity_by_year'}"
            found[name] = (
                _with_percentages(own, given, key) if name == "capture_rate" else own.numbers(given, key, seats=True)
            )
        elif given is not None:
            found[name] = given
    return found


def _with_percentages(table: Table, column: str, key: str) -> Floats:
    bare = [(text or "").removesuffix("%") for text in table.text(column, key)]
    return replace(table, frame=pd.DataFrame({column: bare}, index=table.frame.index)).numbers(column, key)


def typed_in(values: Mapping[str, float], schools: Ids) -> Floats:
    found = np.full(len(schools.ids), np.nan)
    for name, value in values.items():
        if (school := schools.position(name)) >= 0:
            found[school] = value
    return found


def _from_table(table: Table, source: Seats, schools: Ids, needed: Flags, findings: Findings) -> Floats:
    column = source.id or school_column(table, schools, "[schools] seats.id", but=source.capacity)
    texts = table.text(column, "[schools] seats.id")
    school_of = schools.positions(texts)
    numbers = table.numbers(source.capacity, "[schools] seats.capacity", seats=True)
    schools.report_respelt(texts, school_of, table.label, f"column {column}", findings)
    given = (school_of >= 0) & ~np.isnan(numbers)
    seats = np.full(len(schools.ids), np.nan)
    np.fmax.at(seats, school_of[given], numbers[given])
    if len(rows := np.flatnonzero(given & (numbers != seats[np.maximum(school_of, 0)]))):
        torn = sorted({schools.names[school] for school in school_of[rows] if needed[school]})
        if torn:
            cause = f"several rows give different seats for {some(torn)}"
            findings.error(table.label, table.place(column, rows), cause, "Choose the rows with `where`.")
    unknown = sorted({str(texts[row]) for row in np.flatnonzero(school_of == UNKNOWN)})
    if unknown and (np.isnan(seats) & needed).any():
        cause = f"left out rows that name no school of the schools file: {some(map(quoted, unknown))}"
        findings.warn(table.label, f"column {column}", cause, "Another spelling goes in [schools] aliases.")
    return seats
