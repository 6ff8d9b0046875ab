"""From the students who live in a zone to how full its school is, this year and in the forecasts."""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Floats


class Seats(NamedTuple):
    """By school. Those who attend are `capture` of the zone's students, and the `transfers` from elsewhere."""

    capacity: Floats
    capture: Floats
    transfers: Floats

    @property
    def in_residents(self) -> Floats:
        """The students that a zone must gain to add 100% to its school."""
        return self.capacity / self.capture

    @property
    def base(self) -> Floats:
        """Utilisation with nobody in the zone."""
        return self.transfers / self.capacity

    def utilisation(self, residents: Floats) -> Floats:
        return residents / self.in_residents + self.base

    def residents_at(self, utilisation: Floats) -> Floats:
        return (utilisation - self.base) * self.in_residents


class Forecast(NamedTuple):
    year: str
    students: Floats  # By unit.
    seats: Seats


def outside(utilisation: Floats, low: Floats, high: Floats) -> Floats:
    """How far beyond the band; 0 within it."""
    return np.maximum(np.maximum(low - utilisation, utilisation - high), 0)
