"""One point for each student, summed by unit."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import whole_form
from spatial_ops.inputs.ids import Ids
from spatial_ops.inputs.level_names import standard_level
from spatial_ops.inputs.units.rows import Geography
from spatial_ops.settings import SETTINGS_FILE, Settings

_GRADES = {"es": "k 1 2 3 4 5", "ms": "6 7 8", "hs": "9 10 11 12"}


class LevelCounts(NamedTuple):
    students: Floats
    groups: dict[str, Floats]


@dataclass(frozen=True)
class StudentPoints:
    """Student-level rows. They stay in here: only sums per unit come out, and no message quotes one."""

    unit_of: Ints
    grades: list[str]
    groups: list[str | None] | None
    size: int

    @classmethod
    def read(
        cls, table: Table, units: Ids, place: Geography, settings: Settings, levels: list[str], findings: Findings
    ) -> "StudentPoints":
        if place.shapes is None:
            raise refusal(table.label, "", "points cannot be placed in a graph", "Give the units as polygons.")
        source = settings.students
        table = replace(table, is_private=True)
        grades = [_grade(text or "") for text in table.text(source.grade, "[students] grade")]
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
        taught = {grade for level in levels for grade in grades_of(level, settings)}
        if others := Counter(grade for grade in grades if grade not in taught):
            named = [f'"{grade}"' for grade in sorted(others) if len(grade) <= 3]  # A longer text may be a name.
            cause = f"left out {count(others.total(), 'student')} in grades of no level ({some(named)})"
            findings.warn(table.label, f"column {source.grade}", cause, "List a level's grades in [levels.L] grades.")
        groups = table.text(source.group, "[students] group") if source.group else None
        return cls(unit_of, grades, groups, len(place.area))

    def of_level(self, level: str, settings: Settings) -> LevelCounts:
        chosen = np.isin(self.grades, grades_of(level, settings)) & (self.unit_of >= 0)
        groups = np.array(self.groups or [None] * len(chosen), object)
        names = sorted(set(groups[chosen]) - {None})
        sums = [
            np.bincount(self.unit_of[rows], minlength=self.size)
            for rows in [chosen] + [chosen & (groups == name) for name in names]
        ]
        everyone, *by_group = sums
        return LevelCounts(everyone.astype(float), dict(zip(names, by_group, strict=True)))


def grades_of(level: str, settings: Settings) -> list[str]:
    stated = settings.levels[level].grades if level in settings.levels else []
    if not stated and standard_level(level) not in _GRADES:
        raise refusal(SETTINGS_FILE, f"[levels.{level}] grades", "the level has no usual grades", "List them.")
    return [_grade(grade) for grade in stated or _GRADES[standard_level(level)].split()]


def _grade(text: str) -> str:
    plain = re.sub(r"^(grade\s*)?0*(\d+)(st|nd|rd|th)?$", r"\2", whole_form(text.casefold()))
    return "k" if plain in ("0", "kg", "kindergarten") else plain
