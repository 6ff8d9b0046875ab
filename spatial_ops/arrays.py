"""Names for the array types that signatures use, and two ways to read arrays by label."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]
Records = NDArray[Any]


def sum_by(labels: Ints, values: Floats | float, width: int) -> Floats:
    """Along the last axis, the sum of the values under each label. Negative labels count nowhere."""
    labels, values = np.broadcast_arrays(labels, values)
    shape = labels.shape[:-1]
    rows = np.arange(np.prod(shape, dtype=int)).reshape(*shape, 1)
    cells = np.maximum(labels, -1) + 1 + (width + 1) * rows
    sums = np.bincount(cells.ravel(), values.ravel(), rows.size * (width + 1))
    return sums.astype(float, copy=False).reshape(*shape, width + 1)[..., 1:]  # With no values, NumPy gives integers.


def at_own_school(matrix: Any, zones: Ints) -> Any:
    """From a matrix by unit and school, each unit's value at its school; 0 or False where it has none."""
    return matrix[np.arange(len(matrix)), np.maximum(zones, 0)] * (zones >= 0)
