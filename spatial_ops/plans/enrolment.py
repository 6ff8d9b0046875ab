"""From the students who live in a zone to how full its school is, in every year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints, sum_by

TOLERANCE = 1e-9  # A school at exactly 120% is inside the band, whatever the rounding.
SIDES = np.array(["under", "within", "over"])  # By `band_side`, plus one.
OUTSIDE = ("under", "over")


class Enrolment(NamedTuple):
    """The first year is this one, and the forecasts follow. No figure depends on the plan, so no total does."""

    years: list[str]
    residents: Floats  # By year and unit.
    attending: Floats  # By year and unit: those who go to the unit's school, whichever that is.
    capacity: Floats  # By year and school.
    transfers: Floats  # By school: those who come from outside its zone.

    def utilisation(self, zone: Ints) -> Floats:
        """By year and school."""
        return (sum_by(zone, self.attending, len(self.transfers)) + self.transfers) / self.capacity

    def needed_for(self, utilisation: Floats) -> Floats:
        """By year and school: how many must attend from its zone."""
        return utilisation * self.capacity - self.transfers


def capture_rates(units: pd.DataFrame, by_school: pd.Series) -> Floats:
    """By unit. It keeps the rate of today's school wherever it goes; without one, it has the district's mean."""
    by_school = by_school.dropna()
    rates = units["school"].map(by_school).to_numpy(float)
    weights = units["students"].to_numpy(float) * ~np.isnan(rates)
    usual = np.nan_to_num(rates) @ weights / weights.sum() if weights.any() else by_school.mean()
    return np.nan_to_num(rates, nan=usual if len(by_school) else 1.0)


def outside(utilisation: Floats, low: Floats, high: Floats) -> Floats:
    """How far beyond the band; 0 within it."""
    excess = np.maximum(low - utilisation, utilisation - high)
    return np.where(excess > TOLERANCE, excess, 0.0)


def band_side(utilisation: Floats, low: Floats, high: Floats) -> Floats:
    """-1 under the band, 0 within it, and 1 over it."""
    return np.sign(utilisation - low) * (outside(utilisation, low, high) > 0)
