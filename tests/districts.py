"""Small districts for tests, written as users would write them."""

import os
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

import spatial_ops

YEAR = "2025-26"
CRS, X0, Y0 = "EPSG:32618", 500_000, 4_300_000
# The same, without the list of WGS 84's realisations, with which a Parquet file takes ten times as long to read.
_QUICK_CRS = pyproj.CRS(pyproj.CRS(CRS).to_wkt("WKT1_GDAL"))
NO_CAP = "[rules]\nmax_moved = 1\n"
TODAY = {"A": 201, "B": 207, "C": 216, "D": 201}  # Of `square`.
ROOT = Path(__file__).parents[1]


def box(left, bottom, right, top):
    return shapely.box(X0 + left, Y0 + bottom, X0 + right, Y0 + top)


def grid(width, height, sites, seed=0):
    """Uneven rectangles u0, u1, ... in rows, and schools A, B, ... at `sites`. Each unit attends the nearest."""
    random = np.random.default_rng(seed)
    xs, ys = (np.cumsum([0, *random.integers(80, 160, size)]) for size in (width, height))
    cells = [(column, row) for row in range(height) for column in range(width)]
    names = [chr(ord("A") + number) for number in range(len(sites))]
    steps = np.abs(np.array(cells)[:, None] - np.array(cells)[list(sites)]).sum(axis=2)
    students = random.integers(5, 40, len(cells))
    units = gpd.GeoDataFrame(
        {
            "unit": [f"u{n}" for n in range(len(cells))],
            "students_es": students,
            "school_es": np.array(names)[steps.argmin(axis=1)],
        },
        geometry=[box(xs[x], ys[y], xs[x + 1], ys[y + 1]) for x, y in cells],
        crs=CRS,
    )
    capacity = (students.sum() / len(sites) * random.uniform(0.9, 1.1, len(sites))).round().astype(int)
    schools = pd.DataFrame(
        {"school": names, "level": "es", "capacity": capacity, "unit": [f"u{site}" for site in sites]}
    )
    return units, schools


def wide_grid(width, height, sites, seed=0):
    """Too wide for a neck."""
    units, schools = grid(width, height, sites, seed)
    return units.set_geometry(units.scale(5, 5, origin=(X0, Y0))), schools


def strip(students, today, **schools):
    """A row of 1 km blocks u0, u1, ... Each school is given as its seats and its block."""
    shapes = [box(1000 * place, 0, 1000 * place + 1000, 1000) for place in range(len(students))]
    units = {"unit": [f"u{place}" for place in range(len(students))], "students_es": students, "school_es": list(today)}
    rows = [(school, "es", seats, f"u{site}") for school, (seats, site) in schools.items()]
    listed = pd.DataFrame(rows, columns=["school", "level", "capacity", "unit"])
    return gpd.GeoDataFrame(units, geometry=shapes, crs=CRS), listed


def square():
    """6 x 6 blocks of 500 m, and a school in each quarter. The zones hold 201, 207, 216 and 201 students."""
    cells = [(column, row) for row in range(6) for column in range(6)]
    units = gpd.GeoDataFrame(
        {
            "unit": [f"U{row}{column}" for column, row in cells],
            "students_es": [20 + number % 7 for number in range(36)],
            "school_es": ["ABCD"[column // 3 + row // 3 * 2] for column, row in cells],
        },
        geometry=[blocks(column, row, column + 1, row + 1) for column, row in cells],
        crs=CRS,
    )
    names = ["Alder ES", "Birch ES", "Cedar ES", "Damson ES"]
    schools = {"school": [*"ABCD"], "name": names, "level": "es", "capacity": 210, "unit": ["U11", "U14", "U41", "U44"]}
    return units, pd.DataFrame(schools)


def blocks(*corners):
    return box(*(500 * corner for corner in corners))


def students_of(plan):
    return dict(zip(plan.zones["school"], plan.zones["students"], strict=True))


def with_middle_schools(units, schools, first_of_second):
    middle = pd.DataFrame({"school": ["M", "N"], "level": "ms", "capacity": 99, "unit": units["unit"].iloc[[0, -1]]})
    units = units.assign(students_ms=5, school_ms=np.where(units.index < first_of_second, "M", "N"))
    return units, pd.concat([schools, middle])


def write(folder, units, schools, settings="", year=YEAR):
    (folder / year).mkdir(parents=True, exist_ok=True)
    if getattr(units, "crs", None) == CRS:
        units = units.set_crs(_QUICK_CRS, allow_override=True)
    if units is not None:
        units.to_parquet(folder / year / "units.parquet")
    if schools is not None:
        schools.to_csv(folder / year / "schools.csv", index=False)
    (folder / "district.toml").write_text(settings, encoding="utf-8")
    return folder


def load(folder, units, schools, settings=""):
    return spatial_ops.load(write(folder, units, schools, settings), level="es")


def warnings_of(problem):
    return "\n".join(map(str, problem.warnings))


def command(*arguments):
    return [sys.executable, "-m", "pipelines", *map(str, arguments)]


def rezone(*arguments, env=None, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    return subprocess.run(command(*arguments), capture_output=True, text=True, env=environment, timeout=600, **options)


def read_tables(out, level=None):
    """Every table as pandas reads it, less the one column that differs between equal runs."""
    folders = {path.parents[2] for path in Path(out).glob("*/*/*/*.parquet")}
    tables = {
        folder.name: pd.read_parquet(folder).drop(columns="dagster_run_id", errors="ignore") for folder in folders
    }
    if level:
        return {name: table[table["level"] == level].drop(columns="level") for name, table in tables.items()}
    return tables


def differing_tables(out, other, level=None):
    ours, theirs = read_tables(out, level), read_tables(other, level)
    assert ours or theirs
    return [name for name in sorted({*ours, *theirs}) if name not in ours or not ours[name].equals(theirs.get(name))]
