"""A year's units and dissolved zones as a GeoPackage."""

import re

import geopandas as gpd
import pandas as pd

from spatial_ops.formats.geopackage import geopackage
from spatial_ops.projection import reprojected
from spatial_ops.report.content import LevelResults, YearResults

_LONGEST_FIELD = 60


def zones_geopackage(results: YearResults) -> bytes | None:
    """The layers units_L and zones_L for each level with polygons, in the CRS of the units file."""
    layers = {}
    for level in results.levels:
        if level.problem.shapes is not None:
            for kind, layer in (("units", _units(level)), ("zones", _zones(level))):
                layers[f"{kind}_{level.problem.level}"] = reprojected(layer, level.problem.source_crs)
    return geopackage(layers)


def _units(level: LevelResults) -> gpd.GeoDataFrame:
    units = level.units
    for name, account in level.accounts.items():
        units[_unused(f"school_{name}", units)] = account.plan.assignment["school"].to_numpy()
    for column in list(units.columns):
        if (plain := _plain(column)) != column:
            units[_unused(plain, units)] = units[column]
    return gpd.GeoDataFrame(units, geometry=level.problem.shapes)


def _plain(column: str) -> str:
    """ArcGIS takes only letters, digits and underscores."""
    return re.sub(r"[^A-Za-z0-9_]+", "_", column.replace("*", "_star"))[:_LONGEST_FIELD]


def _unused(column: str, table: pd.DataFrame) -> str:
    while column.casefold() in map(str.casefold, table.columns):  # SQLite's names ignore case.
        column += "_"
    return column


def _zones(level: LevelResults) -> gpd.GeoDataFrame:
    zones = []
    for name, account in level.accounts.items():
        plan = account.plan
        schools = plan.problem.school_ids
        outlines = level.outlines.of_zones(plan.zone, len(schools))
        layer = gpd.GeoDataFrame({"school": schools}, geometry=outlines, crs=level.problem.shapes.crs)
        layer = layer[~layer.is_empty].sort_values("school")
        zones.append(layer.merge(level.rows("zone_metrics", name), on="school"))
    return pd.concat(zones, ignore_index=True)
