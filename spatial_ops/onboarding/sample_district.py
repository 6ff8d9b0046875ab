"""An invented district, made from a seed: the sample, and the districts of the scaling benchmark."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.cluster.vq import kmeans2
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Floats, Ints
from spatial_ops.graph.borders import borders
from spatial_ops.onboarding.sample_streets import invented_streets
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import SETTINGS_FILE

CRS = "EPSG:32614"
_ORIGIN = np.array([520_000.0, 4_260_000.0])
_UNITS = 240
_WALK_M = 700
_METRES_A_MINUTE = 600
_RADIUS_M = 7_000.0
_TOWNS = np.array([[-2400.0, 900.0], [3000.0, -1500.0], [1500.0, 3300.0]])
_LEVELS = {"es": (12, 24.0, "Elementary"), "ms": (5, 12.0, "Middle"), "hs": (3, 16.0, "High")}
_NAMES = """Alder Birch Cedar Dogwood Elm Fir Ginkgo Hawthorn Juniper Larch Maple Oak
Pine Quince Rowan Spruce Tamarack Walnut Willow Yew"""
_SETTINGS = """\
# Every name, shape and number in this district is invented. `rezone init FOLDER --sample` makes it.
name = "Sample Valley Schools"
{levels}
[phase_in]
first_year = "2026-27"

[costs]
bus_rider = 900
bus_beyond_m = {{ ms = 2000, hs = 2400 }}

[packet]
words = "es"  # In Spanish too.

# The defaults, which apply to the recommended plan:
# [rules]
# utilisation = [0.8, 1.2]
# max_moved = 0.10
"""
_LEVEL_SETTINGS = """
[levels.{0}]
groups = {{ "low income" = "low_income_{0}", "English learner" = "english_learner_{0}" }}
"""
_SCENARIOS = """\
# A year's own settings override those of the district, key by key.

[streets]
file = "streets.geojson"

[addresses]
file = "streets.geojson"  # It has a range of house numbers for each side.
street = "name"

[phase_in]
stay = ["5", "8", "12"]
take_up = 0.8

[levels.es]
walk_zones = { file = "walk_zones.geojson" }

[levels.ms]
forecasts = { "2027-28" = "ms_2027", "2030-31" = "ms_2030" }

[levels.hs]
travel = { file = "drive_minutes.csv", measure = "minutes" }

[scenarios."new school"]
level = "es"
students = "projected_es"
open = [{ school = "New Elementary", capacity = 450 }]  # With no site given, one is suggested.
max_moved = 0.15
"""


def cells_around(points: Floats, outline: Any) -> Any:
    """Each point's Voronoi cell, cut to the outline."""
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(points), extend_to=outline, ordered=True))
    crossing = ~shapely.contains(outline, cells)
    cells[crossing] = shapely.intersection(cells[crossing], outline)
    return shapely.transform(cells, lambda xy: (xy + _ORIGIN).round(2))


def nearest_zones(cells: Any, sites: Ints, random: np.random.Generator) -> Ints:
    """Zones in one piece that are roughly, but not quite, those of the nearest school."""
    edges = borders(cells, 0.01, cells)[0]
    centres = shapely.get_coordinates(shapely.centroid(cells))
    lengths = np.linalg.norm(centres[edges["a"]] - centres[edges["b"]], axis=1) * random.uniform(0.5, 1.5, len(edges))
    roads = csr_array((lengths, (edges["a"], edges["b"])), shape=(len(cells), len(cells)))
    sources = dijkstra(roads, directed=False, indices=sites, min_only=True, return_predecessors=True)[2]
    return pd.Index(sites).get_indexer(sources)


def write_sample(folder: Path, seed: int = 11) -> None:
    """Two years and three levels. By the second, homes have gone up around one town and a unit there is new."""
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    radii = _RADIUS_M * (1 + 0.07 * np.sin(3 * angles + 1) + 0.04 * np.sin(5 * angles))
    outline = shapely.Polygon(np.column_stack([1.15 * radii * np.cos(angles), 0.85 * radii * np.sin(angles)]))
    points = _scattered(outline, random)
    to_towns = np.linalg.norm(points[:, None] - _TOWNS, axis=2)
    families = random.gamma(5, 0.2, _UNITS + 1) * (0.6 + 0.8 * np.exp(-to_towns.min(axis=1) / 2500))
    growth = 1 + 0.4 * np.exp(-((to_towns[:, 1] / 1800) ** 2))
    cells = cells_around(points, outline)
    units = pd.DataFrame({"unit": [f"U{number:03}" for number in range(1, _UNITS + 2)]})
    schools = []
    names = iter(_NAMES.split())
    for level, (count, per_unit, word) in _LEVELS.items():
        centres = kmeans2(points[:-1], count, minit="++", seed=random)[0]
        sites = np.linalg.norm(points[:-1, None] - centres, axis=2).argmin(axis=0)
        zone = nearest_zones(cells, sites, random)
        ids = np.array([f"{word[0]}{number:02}" for number in range(1, count + 1)])
        units[f"students_{level}"] = random.poisson(per_unit * families)
        units[f"school_{level}"] = ids[zone]
        seats = np.bincount(zone, units[f"students_{level}"]) * random.uniform(0.95, 1.22, count)
        seats[zone[to_towns[:, 1].argmin()]] *= 0.82  # The crowded school.
        spots = reprojected(gpd.GeoSeries(shapely.points(points[sites] + _ORIGIN), crs=CRS), DEGREES)
        school = {"school": ids, "name": [f"{next(names)} {word}" for _ in ids], "level": level}
        place = {"longitude": spots.x.round(6), "latitude": spots.y.round(6)}
        schools.append(pd.DataFrame(school | {"capacity": (seats / 25).round().astype(int) * 25} | place))
    later = units.assign(
        **{f"students_{level}": (units[f"students_{level}"] * growth).round().astype(int) for level in _LEVELS}
    )
    later["projected_es"] = (later["students_es"] * growth**0.7).round().astype(int)
    for horizon, pace in ((2027, 0.3), (2030, 0.7)):
        later[f"ms_{horizon}"] = (later["students_ms"] * growth**pace).round().astype(int)
    years = {"2024-25": (units[:-1].copy(), cells_around(points[:-1], outline)), "2025-26": (later, cells)}
    for year, (table, shapes) in years.items():
        _add_groups(table, to_towns[: len(table)], random)
        (folder / year).mkdir(parents=True)
        (folder / year / "units.geojson").write_text(_geojson(table, shapes))
        pd.concat(schools).to_csv(folder / year / "schools.csv", index=False, lineterminator="\n")
    (folder / "2025-26/plans").mkdir()
    _proposal(later, cells, to_towns[:, 1], schools[0]).to_csv(
        folder / "2025-26/plans/committee.csv", index=False, lineterminator="\n"
    )
    _write_routes(folder / "2025-26", later["unit"], points, schools)
    streets = invented_streets(cells, shapely.get_coordinates(shapely.centroid(cells)), random)
    (folder / "2025-26/streets.geojson").write_text(_geojson(*streets))
    (folder / SETTINGS_FILE).write_text(_SETTINGS.format(levels="".join(map(_LEVEL_SETTINGS.format, _LEVELS))))
    (folder / "2025-26/district.toml").write_text(_SCENARIOS)


def _write_routes(folder: Path, units: pd.Series, points: Floats, schools: list[pd.DataFrame]) -> None:
    """Walk zones of the elementary schools, and drives to the high schools on streets that run north and east."""
    elementary, _, high = schools
    sites = [
        reprojected(gpd.GeoSeries.from_xy(table["longitude"], table["latitude"], crs=DEGREES), CRS)
        for table in (elementary, high)
    ]
    circles = sites[0].buffer(_WALK_M, quad_segs=4).to_numpy()
    (folder / "walk_zones.geojson").write_text(_geojson(elementary[["school"]], circles))
    metres = np.abs(points[:, None] + _ORIGIN - sites[1].get_coordinates().to_numpy()).sum(axis=2)
    minutes = pd.DataFrame((1 + metres / _METRES_A_MINUTE).round(1), index=units, columns=high["school"])
    minutes.to_csv(folder / "drive_minutes.csv", lineterminator="\n")


def _scattered(outline: Any, random: np.random.Generator) -> Floats:
    """Points that are closer together in the towns. The last, for the second year's new unit, is in the second."""
    points = [_TOWNS[1] + 400]
    while len(points) <= _UNITS:
        point = random.uniform(outline.bounds[:2], outline.bounds[2:])
        spacing = 280 + 0.13 * np.linalg.norm(_TOWNS - point, axis=1).min()
        if (
            outline.contains(shapely.Point(point))
            and np.linalg.norm(np.array(points) - point, axis=1).min() > spacing * 0.75
        ):
            points.append(point)
    return np.array(points[::-1])


def _add_groups(table: pd.DataFrame, to_towns: Floats, random: np.random.Generator) -> None:
    shares = {
        "low_income": 0.15 + 0.55 * np.exp(-to_towns[:, 0] / 2500),
        "english_learner": 0.01 + 0.3 * np.exp(-to_towns[:, 2] / 1500),
    }
    for level in _LEVELS:
        for group, share in shares.items():
            table[f"{group}_{level}"] = random.binomial(table[f"students_{level}"], share)


def _proposal(units: pd.DataFrame, cells: Any, to_town: Floats, schools: pd.DataFrame) -> pd.DataFrame:
    """A committee relieves the crowded school by giving the far edge of its zone to the neighbours."""
    plan = units[["unit", "school_es"]].rename(columns={"school_es": "school"})
    today = plan["school"].to_numpy(object).copy()
    edges = borders(cells, 0.01, cells)[0]
    crowded = (units.groupby("school_es")["students_es"].sum() / schools.set_index("school")["capacity"]).idxmax()
    both_ways = pd.concat([edges, edges.rename(columns={"a": "b", "b": "a"})], ignore_index=True)
    leaving = both_ways[(today[both_ways["a"]] == crowded) & (today[both_ways["b"]] != crowded)]
    longest = leaving.sort_values("length").drop_duplicates("a", keep="last")
    farthest = longest.iloc[np.argsort(-to_town[longest["a"]])[:3]]
    plan.loc[farthest["a"], "school"] = today[farthest["b"]]
    return plan


def _geojson(table: pd.DataFrame, cells: Any) -> str:
    degrees = shapely.transform(reprojected(gpd.GeoSeries(cells, crs=CRS), DEGREES).to_numpy(), lambda xy: xy.round(7))
    features = [
        json.dumps({"type": "Feature", "properties": row, "geometry": shape.__geo_interface__}, separators=(",", ":"))
        for row, shape in zip(table.to_dict("records"), degrees, strict=True)
    ]
    return '{"type":"FeatureCollection","features":[\n' + ",\n".join(features) + "\n]}\n"
