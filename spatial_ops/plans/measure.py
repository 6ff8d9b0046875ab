"""What a measure is. The measures themselves are in `measures/`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies

LOWER, HIGHER = 1, -1  # Which way is better. Times a value, it gives how bad that is.
BRIEFLY, IN_FULL = 1, 2  # The shortest summary of a plan that shows the measure.


class Unit(NamedTuple):
    type: type
    code: str  # Of the note that writes a value.


COUNT = Unit(int, "as_count")
SCHOOLS = Unit(int, "as_schools")
STUDENTS = Unit(float, "as_count")
SHARE = Unit(float, "as_share")
CHANGE = Unit(float, "as_change")
MONEY = Unit(float, "as_count")
UTILISATION = Unit(float, "as_utilisation")
POINTS = Unit(float, "as_points")
INDEX = Unit(float, "as_index")
METRES = Unit(float, "as_distance")
TRIP = Unit(float, "as_trip")
FLAG = Unit(bool, "as_flag")


class Headline(NamedTuple):
    """For the measures by which one plan is better than another. For a trip, both are shares of the plan's own."""

    clear: float  # The least gain that is clearly better.
    tolerance: float  # The greatest loss that is no worse.


@dataclass(frozen=True)
class Measure:
    of: Callable[[Tallies], Any]  # Its name is the column's, and its docstring the data dictionary's entry.
    words: str  # "{travel}" becomes "distance" or "travel time".
    unit: Unit
    heading: str = ""  # In a table, where that is not `words` with a capital.
    better: int = LOWER
    absent: Callable[[Problem], str | None] = lambda _: None  # Why the data cannot support it.
    shown: int | None = None
    is_telling: Callable[[Problem], bool] = lambda _: True  # If not, it only repeats another, and is not shown.
    beside: str | None = None  # A measure that summaries put in brackets after this one.
    headline: Headline | None = None
    is_side_effect: Callable[[Problem], bool] = lambda _: False  # The audit asks whether it is unusual.
    of_ensembles: bool = True  # If not, it takes one plan at a time, and only `plan_metrics` has it.
    by_group: bool = False  # It gives a dict, with a value for each demographic group.

    @property
    def name(self) -> str:
        return self.of.__name__

    @property
    def meaning(self) -> str:
        return self.of.__doc__ or self.words


MEASURES: dict[str, Measure] = {}


def measure(words: str, unit: Unit, **about: Any) -> Callable[[Callable[[Tallies], Any]], Callable[[Tallies], Any]]:
    """Declares a function as a measure; the arguments are the fields of `Measure`."""

    def declare(function: Callable[[Tallies], Any]) -> Callable[[Tallies], Any]:
        MEASURES[function.__name__] = Measure(function, words, unit, **about)
        return function

    return declare


def always(problem: Problem) -> bool:
    return True
