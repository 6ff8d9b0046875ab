"""How a figure about a demographic group is rounded, and when it is too small to show."""

import numpy as np

from spatial_ops.arrays import Flags, Floats

_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2)


def step_for(students: float, threshold: float) -> float:
    """The finest rounding of a share at which one step is half the threshold in students. NaN if none is."""
    return next((step for step in _STEPS if step * students >= threshold / 2), np.nan)


def rounded(values: Floats, steps: Floats | float) -> Floats:
    return (np.round(values / steps) * steps).round(2)


def is_small(group: Floats, students: Floats, threshold: float) -> Flags:
    """Whether the group, or the rest, is under the threshold."""
    return np.minimum(group, students - group) < threshold
