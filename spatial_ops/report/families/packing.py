"""Shapes and numbers as short text, which `lookup/data.js` unpacks."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatial_ops.projection import DEGREES, reprojected

STEPS_M = {"area": 0.05, "drawn": 1.0, "pin": 10.0}  # How finely each kind of place is kept.
_METRES_A_DEGREE = 111_320
_STRAIGHT_M = 250  # A longer edge would bow, in degrees, by more than a centimetre.
_FIRST_LETTER = 40  # Those that JSON or HTML would escape are passed over.
_LETTERS = np.array([code for code in range(_FIRST_LETTER, 127) if chr(code) not in "<>\\"][:64], np.uint8)


class Grid:
    """Metres east and south of the district's corner. They are in step with degrees, so the page can take those too."""

    def __init__(self, shapes: gpd.GeoSeries) -> None:
        self.crs = shapes.crs
        west, south, _, north = reprojected(shapes.envelope, DEGREES).total_bounds
        self.corner = np.array([west, north])
        self.scale = _METRES_A_DEGREE * np.array([np.cos(np.radians((south + north) / 2)), -1])

    def placed(self, shapes: Any) -> Any:
        degrees = reprojected(gpd.GeoSeries(shapely.segmentize(shapes, _STRAIGHT_M), crs=self.crs), DEGREES)
        return shapely.transform(degrees.to_numpy(), lambda xy: (xy - self.corner) * self.scale)


def packed(rows: Any) -> str:
    """Whole numbers, each as its difference from the one above it, five bits to a letter."""
    steps = np.diff(np.asarray(rows, np.int64), axis=0, prepend=0).ravel()
    rest = np.where(steps < 0, -2 * steps - 1, 2 * steps)[:, None] >> 5 * np.arange(8)
    has_more = rest >= 32
    is_used = np.hstack([np.ones((len(rest), 1), bool), has_more[:, :-1]])
    return _LETTERS[((rest & 31) + 32 * has_more)[is_used]].tobytes().decode()


def packed_paths(paths: Any, step_m: float) -> list[str]:
    """The number of points in each ring or line, and all their points."""
    return [packed(shapely.get_num_coordinates(paths)), packed((shapely.get_coordinates(paths) / step_m).round())]


def packed_area(area: Any, step_m: float) -> list[str]:
    return packed_paths(shapely.get_rings(shapely.get_parts(area)), step_m)


def alphabet() -> str:
    return _LETTERS.tobytes().decode()
