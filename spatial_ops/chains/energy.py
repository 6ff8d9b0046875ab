"""The forest walk's energy: none within the limits, and the square of the distance beyond each, over its tolerance."""

from typing import Any, NamedTuple

import numpy as np

from spatial_ops.kernel.jit import inlined

STRICT = 1e-5  # A tolerance so small that the limit is never passed.


class Limits(NamedTuple):
    """A plan that passes a limit by its tolerance is e times less likely, and by twice that, 55 times."""

    burden: float = np.inf
    burden_tolerance: float = STRICT
    misfit: float = np.inf
    misfit_tolerance: float = STRICT
    band_tolerance: float = STRICT  # In students, for each school and year.


class Sums(NamedTuple):
    """All that the energy knows of a plan."""

    burden: float
    misfit: float
    overshoot: float  # The squares of the students outside each band.


@inlined
def energy(limits: Limits, sums: Sums) -> float:
    burden = _beyond(sums.burden, limits.burden) / limits.burden_tolerance
    unevenness = _beyond(sums.misfit, limits.misfit) / limits.misfit_tolerance
    return burden**2 + unevenness**2 + sums.overshoot / limits.band_tolerance**2


@inlined
def _beyond(value: float, limit: float) -> float:
    """An infinite value is beyond even an infinite limit."""
    return 0.0 if value < limit else value - limit


@inlined
def band_overshoot(band: Any, attending: float) -> float:
    return max(band.fewest - attending, attending - band.most, 0.0) ** 2


@inlined
def misfit(band: Any, attending: float) -> float:
    return abs(1 - attending * band.per_seat - band.base)
