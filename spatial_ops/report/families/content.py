"""What the page knows: areas in which every home has the same schools, and the streets and addresses in each.

It holds no planning unit, and no count of students.
"""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.addresses.vocabulary import for_the_page
from spatial_ops.findings import Findings
from spatial_ops.graph.dissolving import Outlines
from spatial_ops.inputs.addresses.book import AddressBook
from spatial_ops.plans.places import frontages, street_map
from spatial_ops.plans.plan import Plan
from spatial_ops.report.colours import COLOURS, colours
from spatial_ops.report.families.directory import Directory
from spatial_ops.report.families.grades import buildings_of, grades_in_turn, years_of
from spatial_ops.report.families.packing import STEPS_M, Grid, alphabet, packed, packed_area, packed_paths
from spatial_ops.report.labels import short_name
from spatial_ops.streets.drawing import StreetMap

_DRAWN_DETAIL_M = 3.0
_MOST_STREET_POINTS = 350_000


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
        self.grades = grades_in_turn([plan.problem for plan in plans])

    def document(self, book: AddressBook, findings: Findings) -> dict[str, Any]:
        streets = street_map(self.problem)
        areas = zip(self.schools.tolist(), self.grid.placed(self.areas), strict=True)
        return {
            "alphabet": alphabet(),
            "steps": STEPS_M,
            "corner": self.grid.corner.tolist(),
            "scale": self.grid.scale.tolist(),
            "levels": list(map(self._level, self.plans)),
            "areas": [{"schools": schools, "rings": packed_area(area, STEPS_M["area"])} for schools, area in areas],
            "grades": self.grades,
            **self._directory(book, findings),
            "drawn": streets and self._drawn(streets),
        }

    def _level(self, plan: Plan) -> dict[str, Any]:
        everyone = plan.problem.reopened
        palette = colours([plan])[0]
        zones = shapely.simplify(self.outlines.of_zones(plan.zone, len(everyone.schools)), _DRAWN_DETAIL_M)
        spots = shapely.get_coordinates(self.grid.placed(shapely.points(everyone.school_xy))).round().astype(int)
        rows = zip(everyone.schools.itertuples(), spots.tolist(), self.grid.placed(zones), strict=True)
        pairs = buildings_of(plan.problem, self.grades)
        schools = [
            {"name": row.name, "short": short_name(row.name), "at": spot, "closes": zone.is_empty}
            | {"colour": COLOURS[palette.get(row.school, 0)], "rings": packed_area(zone, STEPS_M["drawn"])}
            | ({"buildings": pairs[row.school]} if row.school in pairs else {})
            for row, spot, zone in rows
        ]
        about = {"id": everyone.level, "hasToday": everyone.has_today, "schools": schools}
        return about | years_of(plan.problem, self.grades)

    def _directory(self, book: AddressBook, findings: Findings) -> dict[str, Any]:
        directory = Directory(self.areas, self.grid)
        if named := frontages(self.problem):
            directory.add_frontages(named, self.area_of)
        if len(book.points):
            directory.add_points(book, findings)
        if len(book.ranges):
            directory.add_ranges(book)
        return directory.document() | ({"vocabulary": for_the_page()} if directory.streets else {})

    def _drawn(self, streets: StreetMap) -> dict[str, Any]:
        """The main streets first, and as many as keep the page small."""
        rows = np.unique(streets.tree.query(self.areas, "intersects")[1])
        lines = shapely.simplify(self.grid.placed(streets.lines[rows]), _DRAWN_DETAIL_M)
        fits = np.cumsum(shapely.get_num_coordinates(lines)) <= _MOST_STREET_POINTS
        name_of, names = pd.factorize(streets.names[rows[fits]])
        about = packed(np.column_stack([streets.ranks[rows[fits]], name_of]))
        paths = packed_paths(lines[fits], STEPS_M["drawn"])
        return {"names": names.tolist(), "about": about, "paths": paths, "credit": streets.credit}
