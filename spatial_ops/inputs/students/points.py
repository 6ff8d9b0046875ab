"""One point for each student, summed by unit."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.findings import Finding, Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.students.grades import grade_named, grades_of, report_untaught
from spatial_ops.inputs.units.rows import Geography
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import Settings

_FEWEST_IN_A_STACK = 30
_TIMES_A_FULL_ADDRESS = 10  # A full one has more students than nine in ten.


class LevelCounts(NamedTuple):
    students: Floats
    groups: dict[str, Floats]
    grades: dict[str, Floats]


@dataclass(frozen=True)
class StudentPoints:
    """Student-level rows. Only sums and means by unit reach any output, and no message quotes one."""

    unit_of: Ints
    grades: list[str]
    groups: list[str | None] | None
    size: int
    xy: Floats

    @classmethod
    def read(
        cls, table: Table, units: Ids, place: Geography, settings: Settings, levels: list[str], findings: Findings
    ) -> "StudentPoints":
        if place.shapes is None:
            raise refusal(table.label, "", "points cannot be placed in a graph", "Give the units as polygons.")
        source = settings.students
        table = replace(table, is_private=True)
        named = cache(grade_named)
        grades = [named(text or "") for text in table.text(source.grade, "[students] grade")]
        spots = geometry.projected(geometry.points(table, source, "students"), place.shapes.crs)
        tree = shapely.STRtree(place.shapes.to_numpy())
        student, unit = tree.query_nearest(spots, max_distance=max(settings.geometry.tolerance_m, 1e-3))
        by_id = np.argsort(units.ids)
        rank = np.full(len(table), len(by_id))
        np.minimum.at(rank, student, np.argsort(by_id)[unit])  # On a border, the unit with the first id.
        unit_of = np.append(by_id, -1)[rank]
        if outside := int((unit_of < 0).sum()):
            cause = f"{outside:,} of {count(len(table), 'student')} lie outside every unit or have no location"
            if outside == len(table):
                raise refusal(table.label, "", cause, "Check the CRS, and whether longitude and latitude are swapped.")
            findings.warn(table.label, "", cause, "They are not counted in any zone.")
        _report_stacks(spots, unit_of, units, place.shapes.crs, table.label, findings)
        report_untaught(Counter(grades), levels, settings, table.label, source.grade, findings)
        groups = table.text(source.group, "[students] group") if source.group else None
        return cls(unit_of, grades, groups, len(place.area), shapely.bounds(spots)[:, :2])

    def homes(self, level: str, settings: Settings) -> tuple[Ints, Floats]:
        """Each one's unit and place, for trips to start from."""
        rows = np.isin(self.grades, grades_of(level, settings)) & (self.unit_of >= 0)
        return self.unit_of[rows], self.xy[rows]

    def of_level(self, level: str, settings: Settings) -> LevelCounts:
        def by_unit(rows: Flags) -> Floats:
            return np.bincount(self.unit_of[rows & (self.unit_of >= 0)], minlength=self.size).astype(float)

        grades = np.array(self.grades, object)
        chosen = np.isin(self.grades, grades_of(level, settings))
        groups = np.array(self.groups or [None] * len(chosen), object)
        names = sorted(set(groups[chosen & (self.unit_of >= 0)]) - {None})
        return LevelCounts(
            by_unit(chosen),
            {name: by_unit(chosen & (groups == name)) for name in names},
            {grade: by_unit(grades == grade) for grade in grades_of(level, settings)},
        )


def _report_stacks(spots: Any, unit_of: Ints, units: Ids, crs: Any, label: str, findings: Findings) -> None:
    """A geocoder puts the addresses that it cannot find in the middle of their town or postcode."""
    placed = unit_of >= 0
    places, first, sizes = np.unique(
        shapely.get_coordinates(spots[placed]).round(), axis=0, return_index=True, return_counts=True
    )
    stacks = np.flatnonzero(sizes >= max(_FEWEST_IN_A_STACK, _TIMES_A_FULL_ADDRESS * np.quantile(sizes, 0.9)))
    stacks = stacks[np.argsort(-sizes[stacks], kind="stable")]
    if len(stacks):
        in_degrees = reprojected(gpd.GeoSeries(shapely.points(places[stacks]), crs=crs), DEGREES)
        lonlats = tuple(map(tuple, in_degrees.get_coordinates().round(4).to_numpy().tolist()))
        named = [units.ids[unit] for unit in unit_of[placed][first[stacks]]]
        told = zip(sizes[stacks], lonlats, named, strict=True)
        listed = some(
            (f"{size:,} at longitude {x}, latitude {y}, in unit {unit}" for size, (x, y), unit in told), 4, "; "
        )
        remedy = "They are counted there. Unless that is a large block of flats, geocode them again, or use `where`."
        cause = f"more students share one spot than an address is likely to have: {listed}"
        findings.extend([Finding(label, "", cause, remedy, False, tuple(named), lonlats)])
