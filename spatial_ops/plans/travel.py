"""Trips from units to schools, by a table or along the streets."""

from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Flags, Floats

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
