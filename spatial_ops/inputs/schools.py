"""The schools of one level, and the unit where each stands."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Ints
from spatial_ops.findings import Finding, Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.inputs.ids import BLANK, Ids, whole_form
from spatial_ops.inputs.level_names import is_level
from spatial_ops.inputs.units import Geography
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import Settings

_ON_BORDER_M = 0.01


def check_levels(table: Table, levels: list[str], settings: Settings, findings: Findings) -> None:
    column = settings.schools.level
    texts = table.text(column, "[schools] level")
    if blank := [row for row, text in enumerate(texts) if text is None]:
        findings.error(
            table.label, table.place(column, blank), "the level is missing", "Fill it in, or remove the row."
        )
    others = [text for text in texts if text and not any(is_level(text, level, settings) for level in levels)]
    if others:
        cause = f"left out {count(len(others), 'row')} of other levels: {some(dict.fromkeys(others))}"
        findings.warn(table.label, f"column {column}", cause, "Another name for a level goes in [levels.L] names.")


class LevelSchools:
    """The rows of one level. Those of other levels are never looked at, so they may lack a place or a capacity."""

    def __init__(self, table: Table, level: str, settings: Settings, findings: Findings) -> None:
        source = settings.schools
        levels = table.text(source.level, "[schools] level")
        self.table = table.where(np.array([is_level(text or "", level, settings) for text in levels], bool))
        if not len(self.table):
            remedy = (
                f"It has {some(dict.fromkeys(filter(None, levels)))}: put the right word in [levels.{level}] names."
            )
            raise refusal(table.label, f"column {source.level}", f'no school has the level "{level}"', remedy)
        self.settings = settings
        ids = [whole_form(text) for text in self.table.ids(source.id, "[schools] id", findings)]
        self.table.report_duplicates(source.id, ids, "Give each school of a level one row.", findings)
        names: list[str | None] = [None] * len(ids)
        if source.name or table.has("name"):
            with findings.collecting():
                names = self.table.text(source.name or "name", "[schools] name")
        self.names = [name or school for name, school in zip(names, ids, strict=True)]
        self.ids = Ids(ids, "school", f"{table.label} (level {level})", self.names)

    def frame(self, units: Ids, place: Geography | None, today: Ints | None, findings: Findings) -> pd.DataFrame:
        frame = pd.DataFrame({"school": self.ids.ids, "name": self.names})
        with findings.collecting():
            frame["capacity"] = self._capacity(findings)
        with findings.collecting():
            sites, spots = self._sites(units, place, today, findings)
            frame["unit"] = [units.ids[max(site, 0)] for site in sites]
            if place is not None:
                xy = shapely.bounds(spots)[:, :2]
                frame[["x_m", "y_m"]] = np.where(np.isnan(xy), place.centres[np.maximum(sites, 0)], xy)
            shared = frame[(sites >= 0) & frame["unit"].duplicated(keep=False)]
            for unit, rows in shared.groupby("unit"):
                remedy = "One zone holds the unit, and each other starts beside it."
                findings.warn(self.table.label, "", f"{some(rows['name'])} share unit {unit}", remedy, [unit])
        return frame

    def _capacity(self, findings: Findings) -> Any:
        column = self.settings.schools.capacity
        seats = self.table.numbers(column, "[schools] capacity", seats=True)
        texts = self.table.text(column, "")
        if len(rows := np.flatnonzero(~(seats > 0))):
            shown = some(f'{self.ids.ids[row]} ("{texts[row] or ""}")' for row in rows)
            remedy = "Give its seats, or remove a school that is closed."
            findings.error(
                self.table.label,
                self.table.place(column, rows),
                f"capacity is zero, negative or missing: {shown}",
                remedy,
            )
        return seats

    def _sites(self, units: Ids, place: Geography | None, today: Ints | None, findings: Findings) -> tuple[Ints, Any]:
        table = self.table
        source = self.settings.schools
        sites = np.full(len(table), BLANK)
        spots = np.full(len(table), None, object)
        can_place = geometry.has_points(table, source) and (place is None or place.shapes is not None)
        if table.has(source.unit) or not can_place:
            key = "[schools] unit (or, with polygons, longitude and latitude)"
            sites = units.match(table.text(source.unit, key), table.label, f"column {source.unit}", findings)
        if place is None:
            return sites, spots
        if can_place:
            given = geometry.points(table, source, "schools")
            spots = geometry.projected(given, place.shapes.crs)
            tree = shapely.STRtree(place.shapes.to_numpy())
            for row in np.flatnonzero((sites == BLANK) & given.notna().to_numpy()).tolist():
                sites[row] = self._site(row, given, spots[row], tree, units, place, today, findings)
        if len(rows := np.flatnonzero(sites == BLANK)):
            cause = f"no location is given for {some(self.ids.ids[row] for row in rows)}"
            findings.error(table.label, table.place("", rows), cause, "Give a unit, or a longitude and latitude.")
        return sites, spots

    def _site(
        self,
        row: int,
        given: Any,
        spot: Any,
        tree: Any,
        units: Ids,
        place: Geography,
        today: Ints | None,
        findings: Findings,
    ) -> int:
        label = self.table.label
        where = self.table.place("", [row])
        school = self.ids.ids[row]
        gap = np.inf if spot is None else float(tree.query_nearest(spot, return_distance=True)[1][0])
        if gap > self.settings.geometry.school_outside_m:
            one = given.iloc[[row]]
            swapped = geometry.projected(one.transform(lambda xy: xy[:, ::-1]), place.shapes.crs)[0]
            if swapped is not None and len(tree.query(swapped, predicate="intersects")):
                remedy = "Its longitude and latitude, or those of the units, look swapped."
            else:
                remedy = "Correct its place or CRS, give it a `unit`, or raise [geometry] school_outside_m."
            how_far = f", by {gap:,.0f} m" if np.isfinite(gap) else ""
            lonlat = tuple(reprojected(one, DEGREES).get_coordinates().iloc[0]) if spot is not None else None
            findings.extend(
                [Finding(label, where, f'school "{school}" lies outside every unit{how_far}', remedy, lonlat=lonlat)]
            )
            return BLANK - 1
        near = sorted(tree.query(spot, predicate="dwithin", distance=gap + _ON_BORDER_M).tolist())
        site = min(near, key=lambda unit: today is None or today[unit] != row)
        if gap > _ON_BORDER_M or len(near) > 1:
            how = f"{gap:,.0f} m outside the units" if gap > _ON_BORDER_M else "on a border"
            cause = f'school "{school}" lies {how}, and was placed in unit {units.ids[site]}'
            findings.warn(label, where, cause, "A `unit` column overrides this.", [units.ids[site]])
        return site
