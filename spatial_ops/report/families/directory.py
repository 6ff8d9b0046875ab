"""The page's streets and addresses, each with the areas that it may be in."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.addresses.parts import SLOT
from spatial_ops.arrays import Ints
from spatial_ops.findings import Findings, count
from spatial_ops.inputs.addresses.book import PLACE, AddressBook
from spatial_ops.inputs.addresses.columns import BETWEEN_TOWNS
from spatial_ops.report.families.packing import STEPS_M, Grid, packed
from spatial_ops.streets.naming import OUTSIDE, Frontages

_CORNER_M = 30  # At a range's end, so much may lie beyond a cross street.
_LEAST_OUTSIDE_M = 60  # Of a street's two sides.
_ON_THE_EDGE_M = 10
_NEARBY_M = 1000
_HOME = ["street", "number", "form", *PLACE]
_USUAL = {"place": 0, "form": SLOT, "flat": ""}


class Directory:
    def __init__(self, areas: Any, grid: Grid) -> None:
        self.areas = areas
        self.grid = grid
        self.tree = shapely.STRtree(areas)
        self.streets: dict[str, set[int]] = defaultdict(set)
        self.parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.places = {("", "", ""): 0}

    def document(self) -> dict[str, Any]:
        """A street is its name, its areas, and then each part of its homes that share a place and a form."""
        streets = [[name, sorted(areas), *self.parts[name]] for name, areas in sorted(self.streets.items())]
        places = [[towns.split(BETWEEN_TOWNS) if towns else [], *rest] for towns, *rest in self.places]
        return {"streets": streets, "places": places}

    def add_frontages(self, frontages: Frontages, area_of: Ints) -> None:
        inside = frontages.by_part(area_of)
        for row in inside.itertuples():
            self.streets[row.street].add(row.part)
        whole = pd.Series(2 * shapely.length(frontages.streets.lines)).groupby(frontages.streets.names).sum()
        outside = (whole - inside.groupby("street")["metres"].sum()).dropna()
        for name in outside.index[outside > _LEAST_OUTSIDE_M]:
            self.streets[name].add(OUTSIDE)

    def add_points(self, book: AddressBook, findings: Findings) -> None:
        """A point on a border has a row for each side. A flat is kept only where it decides the area."""
        shapes = book.points["shape"].to_numpy()
        point, area = self.tree.query(shapes, "intersects")
        outside = np.setdiff1d(np.arange(len(shapes)), point)
        if len(outside):
            cause = f"every unit is clear of {count(len(outside), 'point')}"
            findings.warn(book.label, "", cause, "The page will give no school for them.")
        near, beside = self.tree.query(shapes[outside], "dwithin", _ON_THE_EDGE_M)
        found = self._rows(book.points, np.r_[point, outside[near]], np.r_[area, beside], outside)
        is_split = found.groupby(_HOME)["area"].transform("nunique") > 1
        found = found.assign(flat=found["flat"].where(is_split, "")).drop_duplicates([*_HOME, "flat", "area"])
        pins = shapely.get_coordinates(self.grid.placed(found["shape"].to_numpy())) / STEPS_M["pin"]
        found = found.assign(x=pins[:, 0].round(), y=pins[:, 1].round())
        self._add("points", found, ["number", "area", "x", "y"])

    def add_ranges(self, book: AddressBook) -> None:
        """A row for each area that a range runs through. Where in it a number lies is not known, and is not guessed."""
        sides = book.ranges["shape"].to_numpy()
        side, area = self.tree.query(sides, "intersects")
        length = shapely.length(sides)
        shapely.prepare(self.areas)
        metres = length[side]
        crosses = ~shapely.covers(self.areas[area], sides[side])
        metres[crosses] = shapely.length(shapely.intersection(sides[side[crosses]], self.areas[area[crosses]]))
        least = np.minimum(_CORNER_M, 0.1 * length)
        outside = np.flatnonzero(length - np.bincount(side, metres, len(sides)) >= least)
        is_kept = metres >= least[side]
        found = self._rows(book.ranges, side[is_kept], area[is_kept], outside)
        for row in found[found["high"] == 0].itertuples():
            self.streets[row.street].add(row.area)
        self._add("ranges", found[found["high"] > 0].assign(flat=""), ["low", "high", "step", "area"])

    def _rows(self, table: pd.DataFrame, inside: Ints, area: Ints, outside: Ints) -> pd.DataFrame:
        """The file may be a whole state's. Of what is outside, it keeps what a family nearby may type, or what could
        be taken for an address inside."""
        within, beyond = table.iloc[inside].assign(area=area), table.iloc[outside].assign(area=OUTSIDE)
        names = {name.casefold() for name in (*within["street"].unique(), *self.streets)}
        is_kept = np.array([name.casefold() in names for name in beyond["street"]], bool)
        is_kept[self.tree.query(beyond["shape"].to_numpy(), "dwithin", _NEARBY_M)[0]] = True
        return pd.concat([within, beyond[is_kept]], ignore_index=True)

    def _add(self, kind: str, rows: pd.DataFrame, columns: list[str]) -> None:
        places = [self.places.setdefault(place, len(self.places)) for place in rows[PLACE].itertuples(False, None)]
        rows = rows.assign(place=places).sort_values(columns)
        values = rows[columns].to_numpy()
        areas = rows["area"].to_numpy()
        for (name, *about), own in rows.groupby(["street", *_USUAL]).indices.items():
            self.streets[name].update(areas[own].tolist())
            stated = zip(_USUAL, (int(about[0]), *about[1:]), strict=True)
            self.parts[name].append(
                {key: one for key, one in stated if one != _USUAL[key]} | {kind: packed(values[own])}
            )
