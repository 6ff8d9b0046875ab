"""Units and zones by their streets."""

import weakref
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.graph.components import components
from spatial_ops.notes import Note
from spatial_ops.plans.problem import Problem
from spatial_ops.streets.drawing import StreetMap
from spatial_ops.streets.naming import Frontages
from spatial_ops.words.wording import Wording

_MOST_PATCHES = 2
_LEAST_SHARE = 0.5  # Of a street's frontage, where it has little in a zone.
_LEAST_M = 60


class _Streets:
    def __init__(self, problem: Problem) -> None:
        self.map = StreetMap(problem.streets)
        self._shapes = problem.shapes

    @cached_property
    def frontages(self) -> Frontages:
        return Frontages(self.map, self._shapes.to_numpy())


_BY_TABLE: dict[int, _Streets] = {}


def _streets(problem: Problem) -> _Streets:
    """A level's scenarios and closures share its table of streets, and so the work of laying them out."""
    key = id(problem.streets)
    if key not in _BY_TABLE:
        _BY_TABLE[key] = _Streets(problem)
        weakref.finalize(problem.streets, _BY_TABLE.pop, key, None)
    return _BY_TABLE[key]


def street_map(problem: Problem) -> StreetMap | None:
    return _streets(problem).map if len(problem.streets) else None


def frontages(problem: Problem) -> Frontages | None:
    return _streets(problem).frontages if len(problem.streets) else None


def patches_of(problem: Problem, units: Ints) -> list[Ints]:
    """The connected parts of these units, the one with the most students first."""
    chosen = np.isin(range(len(problem.units)), units)
    a, b, _, _ = problem.graph
    links = chosen[a] & chosen[b]
    patch = components(len(chosen), a[links], b[links])
    students = pd.Series(problem.students[units]).groupby(patch[units]).sum().sort_values(ascending=False)
    return [np.flatnonzero(patch == one) for one in students.index]


def place_of(problem: Problem, units: Ints) -> Note | None:
    """None without streets."""
    if (streets := frontages(problem)) is None or not len(units):
        return None
    patches = patches_of(problem, units)
    patches = [patch for patch in patches if problem.students[patch].any()] or patches[:1]
    phrases: list[Note] = []
    for patch in patches[:_MOST_PATCHES]:
        if (phrase := streets.place(np.isin(range(len(problem.units)), patch))) and phrase not in phrases:
            phrases.append(phrase)
    if not phrases:
        return None
    if len(patches) > _MOST_PATCHES:
        phrases.append(Note("other_places", number=len(patches) - _MOST_PATCHES))
    return reduce(lambda first, second: Note("two_places", first=first, second=second), phrases)


def place_in_words(problem: Problem, units: Ints) -> str:
    """Empty without streets."""
    place = place_of(problem, units)
    return Wording()(place) if place else ""


def zone_streets(problem: Problem, zone: Ints) -> pd.DataFrame:
    """school, street and is_split: whether another zone has a part of a street of that name."""
    if (streets := frontages(problem)) is None:
        return pd.DataFrame(columns=["school", "street", "is_split"])
    parts = streets.by_part(zone)
    whole = parts.groupby("street")["metres"].transform("sum")
    parts = parts[(parts["metres"] >= _LEAST_M) | (parts["metres"] >= _LEAST_SHARE * whole)].sort_values(
        ["part", "street"]
    )
    is_split = parts["street"].duplicated(keep=False)
    found = {"school": problem.school_ids[parts["part"]], "street": parts["street"].array, "is_split": is_split.array}
    return pd.DataFrame(found)
