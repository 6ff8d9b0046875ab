"""A year's units and dissolved zones as a GeoPackage."""

import geopandas as gpd
import pandas as pd

from spatial_ops.formats.geopackage import geopackage
from spatial_ops.report.content import LevelResults, YearResults


def zones_geopackage(results: YearResults) -> bytes | None:
    """The layers units_L and zones_L for each level with polygons, in the CRS of the units file."""
    layers = {}
    for level in results.levels:
        if level.problem.shapes is not None:
            for kind, layer in (("units", _units(level)), ("zones", _zones(level))):
                layers[f"{kind}_{level.problem.level}"] = layer.to_crs(level.problem.source_crs)
    return geopackage(layers)


def _units(level: LevelResults) -> gpd.GeoDataFrame:
    units = level.problem.units[["unit", "students"]].copy()
    for name, plan in level.plans.items():
        column = f"school_{name}"
        while column.casefold() in map(str.casefold, units.columns):  # SQLite's names ignore case.
            column += "_"
        units[column] = plan.assignment["school"].to_numpy()
    return gpd.GeoDataFrame(units, geometry=level.problem.shapes)


def _zones(level: LevelResults) -> gpd.GeoDataFrame:
    zones = []
    for name, plan in level.plans.items():
        dissolved = gpd.GeoDataFrame(plan.assignment[["school"]], geometry=level.problem.shapes).dissolve("school")
        zones.append(dissolved.reset_index().merge(level.rows("zone_metrics", name), on="school"))
    return pd.concat(zones, ignore_index=True)
