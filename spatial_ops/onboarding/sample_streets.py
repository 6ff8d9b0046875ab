"""Invented streets for the sample: roads along the units' borders, and a lane across each unit."""

from itertools import combinations, product
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely

_WORDS = """Abbey Anchor Barley Beacon Bridge Brook Canal Castle Chapel Church Cliff Clover Copper Crane Dale Depot Dove
Falcon Farm Ferry Field Finch Forge Fox Garden Glen Granite Harbor Harvest Hawk Heron Hill Hollow Kiln Lake Lantern Lark
Ledge Market Marsh Meadow Mill Moss Orchard Otter Park Pasture Pebble Pond Prairie Quarry Raven Ridge River Robin Saddle
Sparrow Spring Station Stone Summit Swan Tower Valley Wagon Well Wheat Wren"""
_ROADS = ("Road", "Avenue", "Street", "Drive", "Way")
_LANES = ("Lane", "Court", "Place", "Close")
_STRAIGHT_ON = -0.62  # The cosine of the sharpest bend that a road takes at a junction.
_CLASSES = {"secondary": 0.04, "tertiary": 0.2}  # The share of roads, the longest first, that are of this or better.
_METRES_A_NUMBER = 10


def invented_streets(cells: Any, middles: Any, random: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """name, class, and a range of house numbers on each side; and the lines."""
    borders = shapely.get_parts(shapely.line_merge(shapely.union_all(shapely.boundary(cells), grid_size=0.1)))
    roads = sorted(_roads(borders), key=shapely.length, reverse=True)
    lanes = [_lane(cell, middle) for cell, middle in zip(cells, middles, strict=True)]
    names = []
    for some, endings in ((roads, _ROADS), (lanes, _LANES)):
        names += list(random.permutation(list(map(" ".join, product(_WORDS.split(), endings)))))[: len(some)]
    classes = np.full(len(names), "residential", object)
    for name, share in reversed(_CLASSES.items()):
        classes[: round(share * len(roads))] = name
    lines = np.array([*roads, *lanes])
    last = 2 * (shapely.length(lines) / _METRES_A_NUMBER / 2).round().astype(int) + 2
    numbers = {"from_left": 1, "to_left": last - 1, "from_right": 2, "to_right": last}
    return pd.DataFrame({"name": names, "class": classes, **numbers}), lines


def _roads(borders: Any) -> list[Any]:
    """At each junction, the two borders that are most nearly in line are one road."""
    leaving: dict[tuple[float, ...], list[tuple[int, Any]]] = {}
    for border, line in enumerate(borders):
        xy = shapely.get_coordinates(line)
        for end, next_point in (xy[:2], xy[:-3:-1]):
            leaving.setdefault(tuple(end), []).append((border, (next_point - end) / np.hypot(*(next_point - end))))
    same_road = nx.empty_graph(len(borders))
    for ways in leaving.values():
        bends = [(one @ other, first, second) for (first, one), (second, other) in combinations(ways, 2)]
        if bends and min(bends)[0] < _STRAIGHT_ON:
            same_road.add_edge(*min(bends)[1:])
    roads = (shapely.multilinestrings(borders[sorted(part)]) for part in nx.connected_components(same_road))
    return list(map(shapely.line_merge, roads))


def _lane(cell: Any, middle: Any) -> Any:
    """Between the middles of the unit's longest border and of the one farthest from that."""
    ring = shapely.get_coordinates(cell.exterior)
    halves = (ring[:-1] + ring[1:]) / 2
    first = halves[np.hypot(*np.diff(ring, axis=0).T).argmax()]
    return shapely.LineString([first, middle, halves[np.hypot(*(halves - first).T).argmax()]])
