"""The unit where each school stands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.arrays import Ints
from spatial_ops.findings import Finding, Findings, count, some
from spatial_ops.formats import geometry
from spatial_ops.inputs.ids import BLANK, LEFT_OUT, UNKNOWN, Ids, quoted
from spatial_ops.inputs.schools.level import LevelSchools
from spatial_ops.inputs.units.rows import Geography
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import Settings

_ON_BORDER_M = 0.01
LEAVING_OUT = (
    'Leave schools out with [schools] where, leave_out, or without_zone = "leave_out". A magnet goes in no_zone.'
)


@dataclass(frozen=True)
class Sites:
    schools: LevelSchools
    units: Ids
    place: Geography | None
    settings: Settings
    findings: Findings

    def frame(self) -> pd.DataFrame:
        """Columns unit, x_m and y_m."""
        sites, spots = self._sites()
        frame = pd.DataFrame({"unit": [self.units.ids[max(site, 0)] for site in sites]})
        if self.place is not None:
            xy = shapely.bounds(spots)[:, :2]
            frame[["x_m", "y_m"]] = np.where(np.isnan(xy), self.place.centres[np.maximum(sites, 0)], xy)
        shared = frame.assign(name=self.schools.ids.names)[(sites >= 0) & frame["unit"].duplicated(keep=False)]
        if len(shared):
            groups = (f"{some(rows['name'])} share unit {unit}" for unit, rows in shared.groupby("unit"))
            remedy = "One zone holds the unit, and each other starts beside it. If they share a zone: [schools] paired."
            self.findings.warn(self.schools.table.label, "", some(groups, 4, "; "), remedy, shared["unit"].unique())
        return frame

    def _sites(self) -> tuple[Ints, Any]:
        table = self.schools.table
        source = self.settings.schools
        sites = np.full(len(table), BLANK)
        spots = np.full(len(table), None, object)
        can_place = geometry.has_points(table, source) and (self.place is None or self.place.shapes is not None)
        if table.has(source.unit) or not can_place:
            key = "[schools] unit (or, with polygons, longitude and latitude)"
            sites = self.units.match(table.text(source.unit, key), table.label, f"column {source.unit}", self.findings)
        if self.place is None:
            return sites, spots
        if can_place:
            given = geometry.points(table, source, "schools")
            spots = geometry.projected(given, self.place.shapes.crs)
            rows = np.flatnonzero(np.isin(sites, (BLANK, LEFT_OUT)) & given.notna().to_numpy())
            sites[rows] = self._placed(rows, given, spots, self.place.shapes)
        if len(rows := np.flatnonzero(np.isin(sites, (BLANK, LEFT_OUT)))):
            cause = f"no location is given for {some(self.schools.ids.ids[row] for row in rows)}"
            remedy = f"Give a unit, or a longitude and latitude. {LEAVING_OUT}"
            self.findings.error(table.label, table.place("", rows), cause, remedy)
        return sites, spots

    def _placed(self, rows: Ints, given: Any, spots: Any, shapes: Any) -> Ints:
        tree = shapely.STRtree(shapes.to_numpy())
        today = self.schools.today
        ids = self.units.ids
        sites = {}
        outside = {}
        moved = {}
        for row in rows.tolist():
            spot = spots[row]
            gap = np.inf if spot is None else float(tree.query_nearest(spot, return_distance=True)[1][0])
            if gap > self.settings.geometry.school_outside_m:
                outside[row] = gap
                continue
            near = tree.query(spot, predicate="dwithin", distance=gap + _ON_BORDER_M).tolist()
            sites[row] = min((today is None or today[unit] != row, ids[unit], unit) for unit in near)[-1]
            if gap > _ON_BORDER_M or len(near) > 1:
                how = f"{gap:,.0f} m outside the units" if gap > _ON_BORDER_M else "on a border"
                moved[row] = (
                    f'school "{self.schools.ids.ids[row]}" lies {how}, and was placed in unit {ids[sites[row]]}'
                )
        table = self.schools.table
        if moved:
            cause = some(moved.values(), 3, "; ")
            units = [ids[sites[row]] for row in moved]
            self.findings.warn(table.label, table.place("", moved), cause, "A `unit` column overrides this.", units)
        if outside:
            self.findings.extend([self._outside(outside, given.iloc[list(outside)], tree, shapes.crs)])
        return np.array([sites.get(row, UNKNOWN) for row in rows.tolist()], int)

    def _outside(self, gaps: dict[int, float], points: Any, tree: Any, crs: Any) -> Finding:
        names = some(quoted(self.schools.ids.names[row]) for row in gaps)
        cause = f"school {names} lies" if len(gaps) == 1 else f"{count(len(gaps), 'school')} ({names}) lie"
        cause += " outside every unit"
        if np.isfinite(least := min(gaps.values())):
            cause += f", by {least:,.0f} m" + (" or more" if len(gaps) > 1 else "")
        swapped = geometry.projected(points.transform(lambda xy: xy[:, ::-1]), crs)
        if tree.query(swapped, predicate="intersects").size:
            remedy = "Longitude and latitude, here or in the units, look swapped."
        else:
            remedy = f"{LEAVING_OUT} Or correct the place or CRS, give a `unit`, or raise [geometry] school_outside_m."
        xy = reprojected(points, DEGREES).get_coordinates().to_numpy()
        lonlats = tuple((x, y) for x, y in xy[np.isfinite(xy).all(axis=1)].tolist())
        table = self.schools.table
        return Finding(table.label, table.place("", gaps), cause, remedy, lonlats=lonlats)
