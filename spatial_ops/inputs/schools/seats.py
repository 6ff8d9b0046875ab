"""Each school's seats and other figures: from the schools file, a table of their own, or the settings."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats
from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.guesses import Question, the_column
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.plans.plan_columns import searchable
from spatial_ops.inputs.schools.attendance import ENROLMENT_WORDS, FIGURES
from spatial_ops.inputs.schools.by_school import SchoolTable
from spatial_ops.settings import Settings

WAYS_TO_GIVE = "Name the column in [schools] capacity, a table in [schools] seats, or type them in [schools] capacities"
_SIGNS = {"capture_rate": r"%$", "cost": r"^[A-Z]{0,2}[$£€¥]\s*|\s*[$£€¥]$"}


def seats_of(own: Table, schools: Ids, listed: SchoolTable | None, settings: Settings, findings: Findings) -> Floats:
    """NaN where none are given. `own` are the schools' rows, and `listed` is the table of [schools] seats."""
    source = settings.schools
    seats = np.full(len(own), np.nan)
    if own.has(source.capacity) or "capacity" in source.model_fields_set:
        seats = own.amounts(source.capacity, "[schools] capacity", findings, seats=True)
    elif listed is None and not source.capacities:
        cause = f"there is no such column. The columns are {some(own.columns, 12)}"
        raise refusal(own.label, f"column {source.capacity}", cause, f"{WAYS_TO_GIVE}.")
    typed = typed_in(source.capacities, schools)
    if listed is not None and source.seats is not None:
        theirs = listed.figures(source.seats.capacity, "[schools] seats.capacity", findings, np.isnan(typed))
        if kept := [schools.names[row] for row in np.flatnonzero(np.isnan(theirs) & np.isnan(typed) & (seats > 0))]:
            findings.warn(
                listed.table.label, "", f"it gives no seats for {some(kept)}", f"Those in {own.label} are used."
            )
        seats = np.where(np.isnan(theirs), seats, theirs)
    return np.where(np.isnan(typed), seats, typed)


def figures_of(
    own: Table, schools: Ids, listed: list[SchoolTable], settings: Settings, findings: Findings
) -> pd.DataFrame:
    """A column for each stated figure of attendance, the cost, and each year of `capacity_by_year`. NaN for a gap.

    A column is read from the first of the `listed` tables that has it, or else from the schools' own rows.
    """
    source = settings.schools
    own_keys = (*FIGURES, "cost")
    stated: dict[str, str | float | Mapping[str, float] | None] = {name: getattr(source, name) for name in own_keys}
    stated |= source.capacity_by_year
    if source.enrolment_file and not source.enrolment:
        stated["enrolment"] = _enrolment_column(listed[0], findings)
    found = pd.DataFrame(index=range(len(own)))
    for name, given in stated.items():
        key = f"[schools] {name if name in own_keys else 'capacity_by_year'}"
        if isinstance(given, Mapping):
            found[name] = typed_in(given, schools)
        elif isinstance(given, str):
            holders = [one for one in listed if one.table.has(given)]
            holders = listed[:1] if name == "enrolment" and source.enrolment_file else holders
            table = holders[0].table if holders else own
            table = _without_signs(table, given, key, _SIGNS[name]) if name in _SIGNS else table
            if holders:
                found[name] = replace(holders[0], table=table).figures(given, key, findings)
            else:
                found[name] = table.amounts(given, key, findings, seats=name not in _SIGNS)
        elif given is not None:
            found[name] = given
    return found


def _enrolment_column(listed: SchoolTable, findings: Findings) -> str:
    """Of those that are dated, only this year's can be meant."""
    table = listed.table
    numeric = [name for name in searchable(table, listed.column) if table.holds_numbers(name)]
    numeric = table.not_of_other_years(numeric)
    named = [name for name in numeric if ENROLMENT_WORDS.search(fold(name))]
    question = Question(table.label, "the enrolment", ("enrolment",), "[schools]")
    return the_column(question, named or numeric, findings, lambda name: tuple(table.text(name, "")))


def _without_signs(table: Table, column: str, key: str, signs: str) -> Table:
    bare = pd.Series([re.sub(signs, "", text or "") for text in table.text(column, key)], table.frame.index, object)
    others = table.frame.loc[:, [fold(name) != fold(column) for name in table.frame.columns]]
    return replace(table, frame=others.assign(**{column: bare}))


def typed_in(values: Mapping[str, float], schools: Ids) -> Floats:
    found = np.full(len(schools.ids), np.nan)
    for name, value in values.items():
        if (school := schools.position(name)) >= 0:
            found[school] = value
    return found
