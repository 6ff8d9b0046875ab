"""Trips against straight lines: whether the ids, the measure and each trip can be right."""

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Flags, Floats
from spatial_ops.measures_of_travel import METRES_IN
from spatial_ops.plans.problem import Problem

_BESIDE_M = 1000
_FEWEST_PAIRS = 8
_MOST_PAIRS = 20_000
_LEAST_AGREEMENT = 0.5  # A rank correlation. By road it is over 0.8, and with the ids mixed up it is near 0.
_GAP, _GAP_IF_REPEATED = 10, 2  # How many times the next longest trip a code for "no route" is.


def _usable(trips: Floats, straight: Floats) -> tuple[Floats, Floats]:
    pairs = np.flatnonzero((trips >= 0) & (straight >= 0))
    if len(pairs) > _MOST_PAIRS:
        pairs = np.random.default_rng(0).choice(pairs, _MOST_PAIRS)
    return trips.flat[pairs], straight.flat[pairs]


def can_be_checked(trips: Floats, straight: Floats) -> bool:
    trips, straight = _usable(trips, straight)
    return len(trips) >= _FEWEST_PAIRS and bool(np.ptp(trips) > 0 and np.ptp(straight) > 0)


def disagreement(trips: Floats, straight: Floats) -> str | None:
    if not can_be_checked(trips, straight):
        return None
    agreement = np.corrcoef([pd.Series(values).rank() for values in _usable(trips, straight)])[0, 1]
    return None if agreement >= _LEAST_AGREEMENT else "the trips do not grow with the straight lines"


def odd_pace(trips: Floats, straight: Floats, measure: str) -> str | None:
    """A wrong `measure` is out by a factor of 60 or more, except between miles and kilometres."""
    trips, straight = _usable(trips, straight)
    usable = (trips > 0) & (straight > 0)
    if not usable.any():
        return None
    metres = float(np.median(straight[usable] / trips[usable]))
    if measure in METRES_IN:
        detour = METRES_IN[measure] / metres
        is_odd = not 0.95 < detour < 5
        found = f"{detour:.2g} times the straight line"
    else:
        speed = metres * (3.6 if measure == "seconds" else 0.06)
        is_odd = not 1.5 < speed < 130
        found = f"made at {speed:,.1f} km/h"
    return f"read as {measure}, the typical trip is {found}" if is_odd else None


def are_codes(trips: Floats, straight: Floats) -> Flags:
    """For "no route", such as 9999: far above every real trip, and out of proportion to the straight line."""
    values, sizes = np.unique(trips[trips > 0], return_counts=True)
    is_round = np.isin(np.ceil(values + 1e-9), 10.0 ** np.arange(3, 12))
    gaps = np.where((sizes > 2) | is_round, _GAP_IF_REPEATED, _GAP)
    is_leap = (values[1:] > gaps[1:] * values[:-1]) & (np.arange(1, len(values)) > len(values) / 2)
    for first in values[1:][is_leap]:
        beyond = trips >= first
        with np.errstate(divide="ignore", invalid="ignore"):
            paces = trips / straight
        usual = paces[~beyond & (paces > 0)]
        if not len(usual) or not np.median(paces[beyond]) < _GAP_IF_REPEATED * np.median(usual):
            return beyond
    return np.zeros(trips.shape, bool)


def are_false_zeros(trips: Floats, problem: Problem) -> Flags:
    """Beside a school, zero is a true answer. Far from it, zero is a router's way of saying that it found no route."""
    found = np.zeros(trips.shape, bool)
    if problem.shapes is not None:
        unit, school = np.nonzero(trips == 0)
        shapes = problem.shapes.to_numpy()[unit]
        found[unit, school] = ~shapely.dwithin(shapes, shapely.points(problem.school_xy[school]), _BESIDE_M)
    return found
