"""Scores plans, and writes their scores. Every table, command and page takes its numbers and words from here."""

import pkgutil
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.notes import Note
from spatial_ops.plans.measure import MEASURES as MEASURES
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies
from spatial_ops.plans.wording import wording
from spatial_ops.words.wording import capital

# Each file here declares its measures as it is imported. Summaries and tables have these files' first.
for _family in ("utilisation", "shape", "moves", "travel", *(module.name for module in pkgutil.iter_modules(__path__))):
    import_module(f"{__name__}.{_family}")

DISSIMILARITY = "dissimilarity:"
_CELLS_AT_ONCE = 1_000_000


def absent_measures(problem: Problem) -> dict[str, str]:
    """The measures that this data cannot support, each with the reason."""
    absent = {name: reason for name, one in MEASURES.items() if (reason := one.absent(problem))}
    uniform = [DISSIMILARITY + name for name in problem.groups if name not in problem.share_gaps]
    return absent | dict.fromkeys(uniform, "the group holds all of the students or none")


def absent_by_reason(problem: Problem) -> dict[str, list[str]]:
    """In words, those of them that a reader would miss."""
    found: dict[str, list[str]] = {}
    for name, one in MEASURES.items():
        if (one.shown or one.by_group) and one.is_telling(problem) and (reason := one.absent(problem)):
            found.setdefault(reason, []).append(in_words(problem, name))
    return found


def score(problem: Problem, zones: Ints) -> pd.DataFrame:
    """A row for each row of `zones`. An absent measure has no column, and one by group has NAME:GROUP for each."""
    zones = np.atleast_2d(zones)
    rows = max(1, _CELLS_AT_ONCE // zones.shape[1])
    batches = (Tallies(problem, zones[start : start + rows].astype(np.int64)) for start in range(0, len(zones), rows))
    return pd.concat([pd.DataFrame(_columns(plans)) for plans in batches], ignore_index=True)


def _columns(plans: Tallies) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, one in MEASURES.items():
        if one.of_ensembles and not one.absent(plans.problem):
            values = one.of(plans)
            found |= {f"{name}:{group}": values[group] for group in values} if one.by_group else {name: values}
    return found


def in_words(problem: Problem, column: str) -> str:
    name, _, group = column.partition(":")
    return MEASURES[name].words.format(travel=wording(problem).travel_noun, group=group or "each group's")


def heading(problem: Problem, column: str) -> str:
    """For a row or a column of a table."""
    return MEASURES[column.partition(":")[0]].heading or capital(in_words(problem, column))


def figure(problem: Problem, column: str, value: Any) -> Note:
    if pd.isna(value):
        return Note("no_figure")
    return Note(MEASURES[column.partition(":")[0]].unit.code, value=value, schools=len(problem.schools))


def written(problem: Problem, column: str, value: Any) -> str:
    return wording(problem)(figure(problem, column, value))


def utilisation_range(values: dict[str, Any]) -> Note:
    return Note("utilisation_range", low=values["min_utilisation"], high=values["max_utilisation"])


def shown_measures(problem: Problem, length: int) -> list[str]:
    """Those of a summary of this length, BRIEFLY or IN_FULL."""
    short_enough = (one for one in MEASURES.values() if one.shown and one.shown <= length)
    return [one.name for one in short_enough if one.is_telling(problem) and not one.absent(problem)]


def summary(problem: Problem, values: dict[str, Any], length: int) -> dict[str, str]:
    """A heading and a figure for each."""
    say = wording(problem)
    lines = {}
    for name in shown_measures(problem, length):
        note = figure(problem, name, values[name])
        if other := MEASURES[name].beside:
            note = Note("figure_and_another", figure=note, other=figure(problem, other, values[other]))
        lines[heading(problem, name)] = say(note)
    return lines
