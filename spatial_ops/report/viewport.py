"""The part of a district that a map shows, and the way from metres to the page."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from spatial_ops.arrays import Flags, Floats

_DETAIL = 0.7  # Of a pixel.
_BLEED = 20  # So that the line along which a shape is cut off stays out of sight.


@dataclass(frozen=True, eq=False)
class Viewport:
    corner: Floats  # The top left one, in metres.
    scale: float  # Pixels a metre.
    width: int
    height: int

    @classmethod
    def around(cls, middle: Floats, sides: Floats, width: int, height: int) -> Self:
        """The closest view of this size that shows a rectangle with these sides, in metres."""
        scale = float(min(width / sides[0], height / sides[1]))
        return cls(middle + np.array([-width, height]) / scale / 2, scale, width, height)

    @cached_property
    def _box(self) -> Any:
        corners = np.array([[-_BLEED, -_BLEED], [self.width + _BLEED, self.height + _BLEED]])
        box = shapely.box(*(self.corner + corners / (self.scale, -self.scale)).ravel())
        shapely.prepare(box)
        return box

    def points(self, xy: Floats) -> Floats:
        return (xy - self.corner) * (self.scale, -self.scale)

    def shows(self, shapes: Any) -> Flags:
        """Some of each."""
        return np.asarray(shapely.intersects(self._box, shapes))

    def holds(self, spots: Any, margin: float) -> Flags:
        """Of points on the page."""
        return np.asarray(((margin < spots) & (spots < np.array([self.width, self.height]) - margin)).all(axis=-1))

    def shapes(self, shapes: Any) -> Any:
        """On the page, and cut off at its edge."""
        clipped = np.array(shapes, object)
        is_cut = ~shapely.contains(self._box, clipped)
        clipped[is_cut] = shapely.intersection(clipped[is_cut], self._box)
        return shapely.simplify(shapely.transform(clipped, self.points), _DETAIL)

    def path(self, shapes: Any) -> str:
        return "".join(map(svg_path, self.shapes(shapes)))


def svg_path(shape: Any) -> str:
    rings = (shapely.get_coordinates(ring).round().astype(int) for ring in shapely.get_rings(shapely.get_parts(shape)))
    return "".join("M" + " ".join(map(str, ring[:-1].ravel())) + "Z" for ring in rings)
