"""Trips from units to schools, by a table or along the streets; and how they are written."""

from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Flags, Floats

METRES_IN = {"metres": 1.0, "kilometres": 1000.0, "miles": 1609.344}
_SECONDS_IN = {"seconds": 1.0, "minutes": 60.0}
_SLOW_QUANTILE = 0.9


@dataclass(frozen=True, eq=False)
class Routes:
    measure: str
    trips: Floats  # By unit and school.
    is_estimated: Flags

    @classmethod
    def filled(cls, measure: str, given: Floats, known: Floats) -> "Routes":
        """A missing trip is the `known` one, such as a straight line, at a slow pace, so that no search gains by it.

        With none known, it is the longest trip.
        """
        is_missing = np.isnan(given)
        if not is_missing.any():
            return cls(measure, given, is_missing)
        usable = ~is_missing & (known > 0)
        estimates = np.nanmax(given, initial=0.0)
        if usable.any():
            estimates = known * np.quantile(given[usable] / known[usable], _SLOW_QUANTILE)
        return cls(measure, np.where(is_missing, estimates, given), is_missing)


@dataclass(frozen=True)
class TravelWords:
    measure: str
    in_miles: bool

    @property
    def noun(self) -> str:
        return "travel time" if self.measure in _SECONDS_IN else "distance"

    def __call__(self, trip: float) -> str:
        if self.measure not in _SECONDS_IN:
            return self.distance(trip * METRES_IN[self.measure])
        minutes, seconds = divmod(round(trip * _SECONDS_IN[self.measure]), 60)
        return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"

    def distance(self, metres: float) -> str:
        return f"{metres / METRES_IN['miles']:,.2f} mi" if self.in_miles else f"{metres:,.0f} m"
