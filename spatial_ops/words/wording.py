"""Fills in a note's sentence.

A sentence names its values in braces, each with the forms that it passes through: `{closed:school|and}` gives each
id's name, and then lists them. A form that is not a method here is one of Python's, such as `.1%`.
"""

import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from spatial_ops.findings import count, listed, some
from spatial_ops.measures_of_travel import METRES_IN, SECONDS_IN
from spatial_ops.notes import Note

BLANK = re.compile(r"\{(\w*)(?::([^{}]*))?\}")  # Its name, and its forms.
_ROUNDING = 1e-9
_OF_ONE_VALUE = (
    "school",
    "building",
    "name",
    "children",
    "count",
    "either",
    "full",
    "exactly_full",
    "change",
    "trip",
    "distance",
)


@cache
def sentences() -> dict[str, Any]:
    subjects = (path for path in files(__package__).iterdir() if path.name.endswith(".toml"))
    return {code: text for path in subjects for code, text in tomllib.loads(path.read_text("utf-8")).items()}


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Wording:
    """For the notes of one level: its names, its band, and its measure of travel. Some notes need none of those."""

    names: Mapping[str, str] = field(default_factory=dict)
    building_names: Mapping[str, str] = field(default_factory=dict)
    lows: Collection[float] = ()  # The ends of the schools' bands.
    highs: Collection[float] = ()
    travel_measure: str = "metres"
    in_miles: bool = False
    place_of: Callable[[Sequence[str]], Note | None] = lambda _: None  # Units, by their streets.
    words: Mapping[str, Any] = field(default_factory=sentences)  # By code. A translation takes their place.

    def __call__(self, note: Note) -> str:
        def filled(blank: re.Match[str]) -> str:
            return self.format_field(note.values[blank[1]], blank[2] or "")

        return BLANK.sub(filled, self.words[note.code]).strip()

    def each(self, notes: Iterable[Note]) -> tuple[str, ...]:
        return tuple(map(self, notes))

    def paragraph(self, notes: Iterable[Note]) -> str:
        return " ".join(self.each(notes))

    def format_field(self, value: Any, format_spec: str) -> str:
        value = _on_each(value, lambda one: self(one) if isinstance(one, Note) else one)
        for form in filter(None, format_spec.split("|")):
            value = self._in_form(value, form)
        return " ".join(value) if isinstance(value, list) else str(value)

    def _in_form(self, value: Any, form: str) -> Any:
        name, *arguments = form.split(" ", 1)
        if name in _OF_ONE_VALUE:
            return _on_each(value, lambda one: getattr(self, name)(one, *arguments))
        joints = self.words["and"], self.words["more"]
        of_all: dict[str, Callable[..., str]] = {
            "and": lambda items, most=6: listed(items, most, joints),
            "some": lambda items, most=6: some(items, most, ", ", joints),
            "clauses": lambda items, most=6: some(items, most, "; ", joints),
            "capital": capital,
            "place": self.place,
        }
        return of_all[name](value, *map(int, arguments)) if name in of_all else format(value, form)

    def school(self, school: str | None) -> str:
        return self(Note("no_school_name")) if pd.isna(school) else self.names.get(str(school), str(school))

    def building(self, building: str) -> str:
        return self.building_names[building]

    def name(self, own: str) -> str:
        """The district's own word for a group or a plan, which a translation may replace."""
        return self.words["names"].get(own, own)

    def children(self, students: float) -> str:
        """Counts may be estimates, but a sentence has whole children."""
        return self(Note("under_one_student") if 0 < students <= 0.5 else Note("some_students", number=students))

    def count(self, number: float, noun: str) -> str:
        """A noun whose plural does not just add an s is given as both, with a slash between."""
        return f"{round(number):,} {self.either(number, noun)}" if "/" in noun else count(round(number), noun)

    def either(self, number: float, one_or_several: str) -> str:
        return one_or_several.split("/")[round(number) != 1]

    def place(self, units: Sequence[str]) -> str:
        return self(self.place_of(units) or Note("in_units", number=len(units), units=units))

    def full(self, utilisation: float, least_digits: int = 0) -> str:
        """A whole percent, unless that would round a school into its band."""
        for digits in range(least_digits, 4):
            shown = round(100 * float(utilisation), digits) / 100
            is_hidden = [utilisation + _ROUNDING < low <= shown + _ROUNDING for low in self.lows]
            is_hidden += [shown - _ROUNDING <= high < utilisation - _ROUNDING for high in self.highs]
            if not any(is_hidden):
                break
        return f"{shown:.{digits}%}"

    def exactly_full(self, utilisation: float) -> str:
        return self.full(utilisation, 1)

    def change(self, share: float) -> str:
        return f"{share:+.1%}" if round(share, 3) else "0%"

    @property
    def travel_noun(self) -> str:
        return self(Note("travel_time" if self.travel_measure in SECONDS_IN else "travel_distance"))

    def trip(self, trip: float) -> str:
        if self.travel_measure not in SECONDS_IN:
            return self.distance(trip * METRES_IN[self.travel_measure])
        minutes, seconds = divmod(round(trip * SECONDS_IN[self.travel_measure]), 60)
        return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"

    def distance(self, metres: float) -> str:
        return f"{metres / METRES_IN['miles']:,.2f} mi" if self.in_miles else f"{metres:,.0f} m"


def _on_each(value: Any, change: Callable[[Any], Any]) -> Any:
    return [change(one) for one in value] if pd.api.types.is_list_like(value) else change(value)
