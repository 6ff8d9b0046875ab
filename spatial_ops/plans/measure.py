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
    write: Callable[[Problem, Any], str]


COUNT = Unit(int, lambda _, value: f"{value:,.0f}")
SCHOOLS = Unit(int, lambda problem, value: f"{value:.0f} of {len(problem.schools)}")
STUDENTS = Unit(float, COUNT.write)
SHARE = Unit(float, lambda _, value: f"{value:.1%}")
UTILISATION = Unit(float, lambda problem, value: problem.how_full(value))
POINTS = Unit(float, lambda _, value: f"{value:.1f}")
INDEX = Unit(float, lambda _, value: f"{value:.2f}")
METRES = Unit(float, lambda problem, value: problem.travel_words.distance(value))
TRIP = Unit(float, lambda problem, value: problem.travel_words(value))
FLAG = Unit(bool, lambda _, value: "yes" if value else "no")


class Headline(NamedTuple):
    """For the measures by which one plan is better than another. For a trip, both are shares of the plan's own."""

    clear: float  # The least gain that is clearly better.
    tolerance: float  # The greatest loss that is no worse.


@dataclass(frozen=True)
class Measure:
    of: Callable[[Tallies], Any]  # Its name is the column's, and its docstring the data dictionary's entry.
    words: str  # "{travel}" becomes "distance" or "travel time".
    unit: Unit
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
