"""Checks a district with a travel table of 4 million rows, beside pandas reading that file. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import spatial_ops
from benchmarks.common import parser, publish
from benchmarks.scaling import write_district
from tests.districts import command

UNITS, SCHOOLS = 20_000, 200


def write_files(folder: Path) -> None:
    write_district(folder, UNITS)
    year = folder / "2025-26"
    schools = pd.read_csv(year / "schools.csv")[:SCHOOLS]
    schools.assign(capacity=schools["capacity"] * 4).to_csv(year / "schools.csv", index=False)
    (folder / "district.toml").write_text(f"[units]\nno_school = {list(range(SCHOOLS, UNITS // 25))}\n")
    problem = spatial_ops.load(folder)
    minutes = problem.straight_lines / 500 * np.random.default_rng(0).uniform(1.1, 1.6, (UNITS, SCHOOLS))
    pairs = {"origin": problem.unit_ids.repeat(SCHOOLS), "destination": np.tile(problem.school_ids, UNITS)}
    pd.DataFrame(pairs).assign(minutes=minutes.ravel().round(3)).to_csv(year / "trips.csv", index=False)


def timed(what: str, arguments: list[str]) -> dict[str, object]:
    began = time.perf_counter()
    _, status, usage = os.wait4(
        subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0
    )
    if status:
        raise SystemExit(f"{what} failed")
    return {"what": what, "seconds": time.perf_counter() - began, "peak_mb": usage.ru_maxrss // 1024}


def main() -> None:
    args = parser(__doc__, needs_districts=False).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with ProcessPoolExecutor(1) as pool:  # A child's peak memory starts at its parent's.
            pool.submit(write_files, folder).result()
        check = command("check", folder, "--layer", folder / "check.gpkg")
        rows = [timed("check, without the table", check)]
        with (folder / "district.toml").open("a") as settings:
            settings.write('[levels.es]\ntravel = { file = "trips.csv", measure = "minutes" }')
        rows.append(timed("check", check))
        reading = [sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1])"]
        rows.append(timed("pandas.read_csv", [*reading, str(folder / "2025-26/trips.csv")]))
    table = pd.DataFrame(rows)
    publish(table.assign(ratio_to_pandas=table["seconds"] / table["seconds"].iloc[-1]), args.out, "travel_table")


if __name__ == "__main__":
    main()
