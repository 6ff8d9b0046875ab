"""What the page knows: areas in which every home has the same schools, and the streets and addresses in each.

It holds no planning unit, and no count of students.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.findings import Findings, count
from spatial_ops.graph.dissolving import Outlines
from spatial_ops.inputs.addresses import AddressBook
from spatial_ops.phasing.policy import Policy, has_grades
from spatial_ops.plans.places import frontages, street_map
from spatial_ops.plans.plan import Plan
from spatial_ops.report.families.packing import Grid, alphabet, packed, packed_area, packed_paths
from spatial_ops.report.labels import short_name
from spatial_ops.report.maps import colours, fill
from spatial_ops.streets.drawing import StreetMap

_STEPS_M = {"area": 0.05, "drawn": 1.0, "pin": 10.0}  # How finely each kind of place is kept.
_DRAWN_DETAIL_M = 3.0
_MOST_STREET_POINTS = 350_000
_CORNER_M = 30  # At a range's end, so much may lie beyond a cross street.


class Content:
    def __init__(self, plans: list[Plan]) -> None:
        """A plan for each level."""
        self.plans = plans
        self.problem = plans[0].problem
        self.shapes = self.problem.shapes.to_numpy()
        self.outlines = Outlines(self.shapes)
        self.grid = Grid(self.problem.shapes)
        zones = np.column_stack([zone for plan in plans for zone in (plan.problem.reopened.today, plan.zone)])
        self.schools, self.area_of = np.unique(zones.clip(min=-1), axis=0, return_inverse=True)
        self.areas = self.outlines.of_zones(self.area_of, len(self.schools))
        self.tree = shapely.STRtree(self.areas)

    def document(self, book: AddressBook, findings: Findings) -> dict[str, Any]:
        streets = street_map(self.problem)
        areas = zip(self.schools.tolist(), self.grid.placed(self.areas), strict=True)
        return {
            "alphabet": alphabet(),
            "steps": _STEPS_M,
            "corner": self.grid.corner.tolist(),
            "scale": self.grid.scale.tolist(),
            "levels": list(map(self._level, self.plans)),
            "areas": [{"schools": schools, "rings": packed_area(area, _STEPS_M["area"])} for schools, area in areas],
            "streets": self._streets(book, findings),
            "drawn": streets and self._drawn(streets),
        }

    def _level(self, plan: Plan) -> dict[str, Any]:
        everyone = plan.problem.reopened
        palette = colours([plan])[0]
        zones = shapely.simplify(self.outlines.of_zones(plan.zone, len(everyone.schools)), _DRAWN_DETAIL_M)
        spots = shapely.get_coordinates(self.grid.placed(shapely.points(everyone.school_xy))).round().astype(int)
        rows = zip(everyone.schools.itertuples(), spots.tolist(), self.grid.placed(zones), strict=True)
        schools = [
            {"name": row.name, "short": short_name(row.name), "at": spot, "closes": zone.is_empty}
            | {"colour": fill(palette.get(row.school, 0)), "rings": packed_area(zone, _STEPS_M["drawn"])}
            for row, spot, zone in rows
        ]
        policy = Policy.of(plan.problem) if has_grades(plan.problem) else None
        grades = {"grades": policy.grades, "stay": policy.stay} if policy else {"grades": (), "stay": ()}
        return {"id": everyone.level, "hasToday": everyone.has_today, "schools": schools} | grades

    def _streets(self, book: AddressBook, findings: Findings) -> dict[str, dict[str, Any]]:
        """By name: the `areas` that its homes are in, and its `points` or `ranges`."""
        streets: dict[str, dict[str, Any]] = defaultdict(lambda: {"areas": set()})
        if named := frontages(self.problem):
            for row in named.by_part(self.area_of).itertuples():
                streets[row.street]["areas"].add(row.part)
        for name, rows in self._points(book, findings).groupby("street"):
            streets[name]["areas"].update(rows["area"].tolist())
            streets[name]["points"] = packed(rows[["number", "area", "x", "y"]])
            if suffixes := {place: text for place, text in enumerate(rows["suffix"]) if text}:
                streets[name]["suffixes"] = suffixes
        for name, rows in self._ranges(book).groupby("street"):
            streets[name]["areas"].update(rows["area"].tolist())
            streets[name]["ranges"] = packed(rows[["low", "high", "step", "area"]])
        return {name: street | {"areas": sorted(street["areas"])} for name, street in sorted(streets.items())}

    def _points(self, book: AddressBook, findings: Findings) -> pd.DataFrame:
        """A point on a border has a row for each side."""
        point, area = self.tree.query(book.points["shape"].to_numpy(), "intersects")
        if outside := len(book.points) - len(np.unique(point)):
            cause = f"every unit is clear of {count(outside, 'point')}"
            findings.warn(book.label, "", cause, "The page will say that it does not have those addresses.")
        found = book.points.iloc[point].assign(area=area).drop_duplicates(["street", "number", "suffix", "area"])
        pins = shapely.get_coordinates(self.grid.placed(found["shape"].to_numpy())) / _STEPS_M["pin"]
        return found.assign(x=pins[:, 0].round(), y=pins[:, 1].round()).sort_values(["number", "suffix", "area"])

    def _ranges(self, book: AddressBook) -> pd.DataFrame:
        """A row for each area that a range runs through. Where in it a number lies is not known, and is not guessed."""
        sides = book.ranges["shape"].to_numpy()
        side, area = self.tree.query(sides, "intersects")
        is_kept = np.bincount(side, minlength=len(sides))[side] == 1
        doubtful = ~is_kept
        metres = shapely.length(shapely.intersection(sides[side[doubtful]], self.areas[area[doubtful]]))
        is_kept[doubtful] = metres >= np.minimum(_CORNER_M, 0.1 * shapely.length(sides[side[doubtful]]))
        return book.ranges.iloc[side[is_kept]].assign(area=area[is_kept]).sort_values(["low", "high", "area"])

    def _drawn(self, streets: StreetMap) -> dict[str, Any]:
        """The main streets first, and as many as keep the page small."""
        rows = np.unique(streets.tree.query(self.areas, "intersects")[1])
        lines = shapely.simplify(self.grid.placed(streets.lines[rows]), _DRAWN_DETAIL_M)
        fits = np.cumsum(shapely.get_num_coordinates(lines)) <= _MOST_STREET_POINTS
        name_of, names = pd.factorize(streets.names[rows[fits]])
        about = packed(np.column_stack([streets.ranks[rows[fits]], name_of]))
        paths = packed_paths(lines[fits], _STEPS_M["drawn"])
        return {"names": names.tolist(), "about": about, "paths": paths, "credit": streets.credit}
