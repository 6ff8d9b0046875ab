"""Which streets run through and around each of some areas, and an area's place in words."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.notes import Note
from spatial_ops.streets.drawing import StreetMap

OUTSIDE = -1
_STEP_M = 40
_MOST_STEPS = 400_000
SETBACK_M = 20  # From the middle of a street to its homes.
_LEAST_M = 60  # A street with less in an area only ends there, or crosses its corner.
_NEAR_M = 600
_OPPOSITE = -0.2  # The cosine of the angle between two sides of an area.


class Frontages:
    """Short stretches of the named streets, each with the area to its left and to its right."""

    def __init__(self, streets: StreetMap, areas: Any) -> None:
        self.streets = streets
        self.areas = areas
        rows = streets.tree.query(shapely.box(*shapely.total_bounds(areas)))
        rows = np.sort(rows[streets.names[rows] != ""])
        step = max(_STEP_M, shapely.length(streets.lines[rows]).sum() / _MOST_STEPS)
        xy, line = shapely.get_coordinates(shapely.segmentize(streets.lines[rows], step), return_index=True)
        starts = np.flatnonzero((line[:-1] == line[1:]) & (xy[:-1] != xy[1:]).any(axis=1))
        run = xy[starts + 1] - xy[starts]
        self.metres = np.hypot(*run.T)
        self.xy = xy[starts] + run / 2
        self.row = rows[line[starts]]
        across = run[:, ::-1] * (-1, 1) * SETBACK_M / self.metres[:, None]
        self.sides = np.stack([self._area_at(self.xy + side * across) for side in (1, -1)])

    def _area_at(self, xy: Floats) -> Ints:
        found = np.full(len(xy), OUTSIDE)
        area, point = shapely.STRtree(shapely.points(xy)).query(self.areas, "intersects")
        found[point] = area
        return found

    def by_part(self, part_of: Ints) -> pd.DataFrame:
        """street and part, for each part of the areas that a street has homes in. Areas in no part have -1."""
        parts = np.append(part_of, OUTSIDE)[self.sides]
        names = np.tile(self.streets.names[self.row], 2)
        sides = pd.DataFrame({"street": names, "part": parts.ravel(), "metres": np.tile(self.metres, 2)})
        return sides[sides["part"] >= 0].groupby(["street", "part"], as_index=False)["metres"].sum()

    def place(self, chosen: Flags) -> Note | None:
        """As "between Oak Avenue and Mill Road, around Elm Court". None where no named street is near."""
        sides_in = np.append(chosen, False)[self.sides].sum(axis=0)
        middle = shapely.centroid(shapely.union_all(self.areas[chosen]))
        around, inside = (self._longest(sides_in == sides) for sides in (1, 2))
        borders = self._borders(around, shapely.get_coordinates(middle)[0])
        inner = [name for name in inside.index if name not in borders][: 1 if len(borders) == 2 else 2]
        phrases = [Note("between" if len(borders) == 2 else "beside", streets=borders)] if borders else []
        phrases += [Note("around", streets=inner)] if inner else []
        return Note("one_place", phrases=phrases) if phrases else self._nearest(middle)

    def _longest(self, stretches: Flags) -> pd.DataFrame:
        """By street: its length there and its middle. A main street counts for more, as more people know it."""
        rows = self.row[stretches]
        table = pd.DataFrame(self.xy[stretches], columns=["x", "y"]).assign(metres=self.metres[stretches])
        table["weight"] = table["metres"] / (2 + self.streets.ranks[rows])
        streets = table.groupby(self.streets.names[rows]).agg(
            {"x": "mean", "y": "mean", "metres": "sum", "weight": "sum"}
        )
        return streets[streets["metres"] >= _LEAST_M].sort_values("weight", ascending=False, kind="stable")

    def _borders(self, around: pd.DataFrame, middle: Floats) -> list[str]:
        """The chief one and, if there is one, the chief on the far side from it."""
        ways = around[["x", "y"]].to_numpy() - middle
        ways /= np.maximum(np.hypot(*ways.T), 1)[:, None]
        return [*around.index[:1], *around.index[(ways @ ways[:1].T < _OPPOSITE).any(axis=1)][:1]]

    def _nearest(self, middle: Any) -> Note | None:
        gaps = np.hypot(*(self.xy - shapely.get_coordinates(middle)).T)
        return Note("near", street=self.streets.names[self.row[gaps.argmin()]]) if (gaps < _NEAR_M).any() else None
