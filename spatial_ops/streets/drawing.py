"""Streets on a map: the main ones first, and more of them, with their names, as the view gets closer."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Floats, Ints
from spatial_ops.streets.classes import UNDRAWN

_DETAIL_M = 1.5
_SPACING = 22  # Were the drawn streets all parallel, they would be this many pixels apart.
_MOST_BENT = 0.12  # Of a name's length: how far its street may stray from it.
_MOST_TRIED = 250
_SPOTS = (0.5, 0.3, 0.7, 0.15, 0.85)  # Along a street.


def drawn_streets(lines: Any, names: pd.Series, ranks: pd.Series) -> pd.DataFrame:
    """name, rank and wkb, in the order of drawing: by rank, and then the longest streets first."""
    table = pd.DataFrame({"name": names.fillna(""), "rank": ranks, "metres": shapely.length(lines)})
    table = table[((ranks < UNDRAWN) | names.notna()) & (table["metres"] > 0)]
    if table.empty:
        return pd.DataFrame(columns=["name", "rank", "wkb"])
    groups = table.groupby(["name", "rank"])
    streets = groups["metres"].sum().reset_index()
    streets["metres"] *= streets["name"] != ""
    group = groups.ngroup().sort_values(kind="stable")
    merged = shapely.line_merge(shapely.multilinestrings(lines[group.index], indices=group.to_numpy()))
    parts, owner = shapely.get_parts(merged, return_index=True)
    found = streets.iloc[owner].assign(wkb=shapely.to_wkb(shapely.simplify(parts, _DETAIL_M), output_dimension=2))
    found = found.sort_values(["rank", "metres"], ascending=[True, False], kind="stable", ignore_index=True)
    return found.drop(columns="metres")


class StreetName(NamedTuple):
    text: str
    x: int
    y: int
    degrees: int  # Clockwise on the page, and never upside down.


class View(NamedTuple):
    """In pixels, from the top left corner."""

    lines: Any
    ranks: Ints
    names: np.ndarray

    def spots_for_names(self, size: float) -> list[list[StreetName]]:
        """For each named street, the main ones first: the straight stretches that its name would fit along."""
        found: dict[str, list[StreetName]] = {}
        lengths = shapely.length(self.lines)
        widths = np.array([0.56 * size * len(name) for name in self.names])
        for row in np.flatnonzero((widths > 0) & (lengths > widths))[:_MOST_TRIED]:
            middles = widths[row] / 2 + np.array(_SPOTS) * (lengths[row] - widths[row])
            stops = shapely.line_interpolate_point(
                self.lines[row], middles[:, None] + widths[row] * np.r_[-0.5, 0, 0.5]
            )
            for first, middle, last in shapely.get_coordinates(stops).reshape(-1, 3, 2):
                if np.hypot(*((first + last) / 2 - middle)) < _MOST_BENT * widths[row]:
                    degrees = (np.degrees(np.arctan2(*(last - first)[::-1])) + 90) % 180 - 90
                    spot = StreetName(self.names[row], round(middle[0]), round(middle[1]), round(degrees))
                    found.setdefault(spot.text, []).append(spot)
        return list(found.values())


class StreetMap:
    def __init__(self, table: pd.DataFrame) -> None:
        self.lines = shapely.from_wkb(table["wkb"].to_numpy())
        self.names = table["name"].to_numpy(object)
        self.ranks = table["rank"].to_numpy(int)
        self.credit: str = table["credit"].iloc[0]
        self.tree = shapely.STRtree(self.lines)

    def view(self, corner: Floats, scale: float, width: float, height: float, spacing: float = _SPACING) -> View:
        """`corner` is the top left one, and `scale` is in pixels a metre. A rank is drawn whole, or not at all."""
        bounds = corner[0], corner[1] - height / scale, corner[0] + width / scale, corner[1]
        rows = np.sort(self.tree.query(shapely.box(*bounds)))
        clipped = shapely.clip_by_rect(self.lines[rows], *bounds)
        ink = np.cumsum(shapely.length(clipped)) * scale
        drawn = int(np.searchsorted(ink, width * height / spacing))
        if drawn < len(rows) and (whole := int(np.searchsorted(self.ranks[rows], self.ranks[rows[drawn]]))):
            drawn = whole if ink[whole - 1] > ink[drawn] / 8 else drawn
        parts, owner = shapely.get_parts(clipped[:drawn], return_index=True)
        on_page = shapely.simplify(shapely.transform(parts, lambda xy: (xy - corner) * (scale, -scale)), 0.6)
        return View(on_page, self.ranks[rows[owner]], self.names[rows[owner]])
