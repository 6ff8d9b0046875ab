"""Trips along the streets: against OSRM's in Porto Alegre; and time and memory, beside SciPy's searches alone."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from scipy.sparse.csgraph import dijkstra

import spatial_ops
from benchmarks.common import parser, publish
from spatial_ops.findings import Findings
from spatial_ops.inputs.district import District

YEAR = "2025-26"
_CRS, _ORIGIN = "EPSG:32614", np.array([500_000, 4_200_000])
_TIMED = """
import json, resource, sys, time, spatial_ops
began = time.perf_counter()
spatial_ops.load(sys.argv[1])
print(json.dumps([time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6]))
"""


def against(name: str, ours: np.ndarray, theirs: np.ndarray, problem: spatial_ops.Problem) -> dict[str, object]:
    inhabited = problem.students > 0
    is_tested = inhabited[:, None] & (problem.straight_lines >= 300) & (problem.straight_lines <= 5000)
    ratios = ours[is_tested] / theirs[is_tested]
    within = {f"within_{percent}": np.mean(abs(ratios - 1) <= percent / 100) for percent in (1, 10, 12)}
    same = (ours.argmin(axis=1) == theirs.argmin(axis=1))[inhabited].mean()
    return {"trips": name, "median_ratio": np.median(ratios), **within, "same_nearest": same}


def accuracy(city: Path) -> pd.DataFrame:
    problem = spatial_ops.load(city)
    rows = []
    for name, ours in (("walk_m", problem.walks), ("drive_seconds", problem.routes)):
        osrm = pd.read_csv(city / f"osrm_{name}.csv", index_col=0).loc[problem.unit_ids, problem.school_ids]
        rows.append(against(f"{name} / OSRM", ours.trips, osrm.to_numpy(), problem))
    lines = pyogrio.read_dataframe(city / YEAR / "streets.osm.pbf", "lines", where="highway IS NOT NULL").to_crs(31982)
    for key in ("foot", "access"):
        lines[key] = lines["other_tags"].str.extract(f'"{key}"=>"([^"]*)"')
    for name, columns in (("with access", ["highway", "foot", "access"]), ("class alone", ["highway"])):
        lines[[*columns, "geometry"]].to_file(city / YEAR / "centre.shp")
        (city / "district.toml").write_text('[streets]\nfile = "centre.shp"')
        rows.append(
            against(f"shapefile, {name} / extract", spatial_ops.load(city).walks.trips, problem.walks.trips, problem)
        )
    return pd.DataFrame(rows)


def write_county(folder: Path, side: int = 708, metres: int = 70) -> None:
    """A shaken grid, with a line for each of its million segments."""
    random = np.random.default_rng(0)
    (folder / YEAR).mkdir(parents=True)
    nodes = np.stack(np.mgrid[:side, :side], axis=-1) * metres + random.uniform(-15, 15, (side, side, 2)) + _ORIGIN
    ends = [np.stack([one[:-1], one[1:]], axis=2).reshape(-1, 2, 2) for one in (nodes, nodes.swapaxes(0, 1))]
    street = np.concatenate([np.tile(range(side), side - 1) + first for first in (0, side)])
    columns = {"name": [f"Street {one}" for one in street], "class": np.where(street % 12, "local", "arterial")}
    gpd.GeoDataFrame(columns, geometry=shapely.linestrings(np.concatenate(ends)), crs=_CRS).to_file(
        folder / YEAR / "streets.gpkg"
    )
    width = (side - 1) * metres / 100
    x, y = (np.mgrid[:100, :100].reshape(2, -1).T * width + _ORIGIN).T
    sites = random.choice(len(x), 200, replace=False)
    zone = np.hypot(x[:, None] - x[sites], y[:, None] - y[sites]).argmin(axis=1)
    units = {"unit": range(len(x)), "students_es": 10, "school_es": [f"S{one}" for one in zone]}
    gpd.GeoDataFrame(units, geometry=shapely.box(x, y, x + width, y + width), crs=_CRS).to_parquet(
        folder / YEAR / "units.parquet"
    )
    schools = {"school": [f"S{one}" for one in range(200)], "level": "es", "capacity": 500, "unit": sites}
    pd.DataFrame(schools).to_csv(folder / YEAR / "schools.csv", index=False)
    (folder / "district.toml").write_text("[streets]")


def speed(name: str, district: Path) -> dict[str, object]:
    command = [sys.executable, "-c", _TIMED, str(district)]
    (first, gigabytes), (again, _) = (json.loads(subprocess.check_output(command)) for _ in range(2))
    problem = spatial_ops.load(district)
    networks = District(district).year().streets(Findings()).networks.values()
    graphs = [network._reversed for network in networks]
    began = time.perf_counter()
    for graph in graphs:
        dijkstra(graph, indices=np.random.default_rng(0).choice(graph.indices, 10))
    searches = (time.perf_counter() - began) * len(problem.schools) / 10
    return {"district": name, "seconds": first, "gigabytes": gigabytes, "again": again, "to_searches": first / searches}


def main() -> None:
    args = parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["REZONE_CACHE"] = scratch
        city = shutil.copytree(args.districts / "porto-alegre", Path(scratch, "city"), copy_function=shutil.copyfile)
        (city / YEAR).chmod(0o755)
        (city / "district.toml").write_text("[streets]")
        rows = [speed("porto-alegre", city)]
        publish(accuracy(city), args.out, "streets")
        write_county(Path(scratch, "county"))
        publish(pd.DataFrame([*rows, speed("county", Path(scratch, "county"))]), args.out, "streets_speed")


if __name__ == "__main__":
    main()
