"""Units, dissolved into the outlines of zones."""

from typing import Any

import numpy as np
import shapely

from spatial_ops.arrays import Flags, Ints


def dissolved(shapes: Any) -> Any:
    """The quick way needs borders that match exactly, as they nearly always do once cleaned."""
    try:
        union = shapely.coverage_union_all(shapes)
    except shapely.errors.GEOSException:
        return shapely.union_all(shapes)
    return union if union.is_valid else shapely.union_all(shapes)


class Outlines:
    """Each is made once, and most zones are the same in most plans."""

    def __init__(self, shapes: Any) -> None:
        self.shapes = shapes
        self._known: dict[bytes, Any] = {}

    def of(self, units: Flags) -> Any:
        key = np.packbits(units).tobytes()
        if key not in self._known:
            self._known[key] = dissolved(self.shapes[units])
        return self._known[key]

    def of_zones(self, zone: Ints, schools: int) -> Any:
        """By school. One with no zone has an empty shape."""
        return np.array([self.of(zone == school) for school in range(schools)])
