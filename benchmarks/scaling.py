"""Time a step, memory, and the time to read polygons and build the graph, as districts grow and zones do not."""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import spatial_ops
from benchmarks.common import parser, publish
from spatial_ops.kernel.space import Space
from spatial_ops.onboarding.sample_district import CRS, cells_around, nearest_zones
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.search.anneal import Schedule, anneal, temperatures

SIZES = (1_300, 13_000, 130_000)
UNITS_A_ZONE = 25
STEPS = 10_000_000


def write_district(folder: Path, size: int) -> None:
    """Units come in no spatial order, which is the worst case for the processor's cache."""
    random = np.random.default_rng(size)
    side = 300 * size**0.5
    cells = cells_around(random.uniform(0, side, (size, 2)), shapely.box(0, 0, side, side))
    sites = random.choice(size, size // UNITS_A_ZONE, replace=False)
    zone = nearest_zones(cells, sites, random)
    students = random.poisson(25, size)
    (folder / "2025-26").mkdir()
    units = {"unit": np.arange(size), "students_es": students, "school_es": zone}
    gpd.GeoDataFrame(units, geometry=cells, crs=CRS).to_parquet(folder / "2025-26/units.parquet")
    seats = (np.bincount(zone, students) * random.uniform(0.8, 1.25, len(sites))).round() + 1
    schools = {"school": range(len(sites)), "level": "es", "capacity": seats, "unit": sites}
    pd.DataFrame(schools).to_csv(folder / "2025-26/schools.csv", index=False)


def measure(folder: Path) -> dict[str, float]:
    began = time.perf_counter()
    problem = spatial_ops.load(folder)
    reading = time.perf_counter() - began
    size = len(problem.units)
    chain = spatial_ops.sample(problem, "baa", STEPS, thin=STEPS // 10, engine="compiled")
    space = Space.of(rule_set(problem))
    state = space.state(0)
    schedule = Schedule(*temperatures(space))
    began = time.perf_counter()
    anneal(space.model, state, schedule, STEPS, 0.0, 1.0)
    return {
        "units": size,
        "graph_seconds": reading,
        "graph_us_per_n_log_n": 1e6 * reading / (size * np.log2(size)),
        "baa_ns_a_step": 1e9 * chain.seconds / STEPS,
        "anneal_ns_a_step": 1e9 * (time.perf_counter() - began) / STEPS,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def main() -> None:
    args = parser(__doc__, needs_districts=False).parse_args()
    rows = []
    for size in (SIZES[0], *SIZES):  # The first run only compiles.
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
        ):
            fresh.submit(write_district, Path(folder), size).result()
            rows.append(fresh.submit(measure, Path(folder)).result())
    publish(pd.DataFrame(rows[1:]), args.out, "scaling")


if __name__ == "__main__":
    main()
