"""Time and memory of `rezone run`, first and unchanged, on the sample and the real districts. Linux only."""

import os
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd

from benchmarks.common import parser, publish
from tests.districts import ROOT, command, read_tables


def megabytes(pid: int) -> float:
    """Resident memory of a process and all below it."""
    with suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
        children = [
            int(word) for path in Path(f"/proc/{pid}/task").glob("*/children") for word in path.read_text().split()
        ]
        return own + sum(map(megabytes, children))
    return 0.0


def timed_run(district: Path, out: Path, environment: dict[str, str]) -> tuple[float, float]:
    began, peak = time.perf_counter(), 0.0
    with subprocess.Popen(command("run", district, "--out", out), env=os.environ | environment) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"{district} failed")
    return time.perf_counter() - began, peak


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--names", nargs="+", default=["sample", "baltimore", "beaverton", "loudoun", "fairfax"])
    arguments.add_argument("--keep", type=Path, help="leave each district's output in this folder")
    args, rows = arguments.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        cache = {"REZONE_CACHE": f"{scratch}/cache"}  # The first district pays for compiling, as after an install.
        for name in args.names:
            district, out = (
                ROOT / "data/sample" if name == "sample" else args.districts / name,
                Path(args.keep or scratch, name),
            )
            (first, peak), (again, _) = timed_run(district, out, cache), timed_run(district, out, cache)
            audits = read_tables(out)["audit"].drop_duplicates(["year", "level", "plan"])["converged"]
            rows.append((name, round(first), round(peak), again, again / first, len(audits), audits.sum()))
    columns = ["district", "seconds", "peak_mb", "rerun_seconds", "rerun_ratio", "audits", "converged"]
    publish(pd.DataFrame(rows, columns=columns), args.out, "pipeline")


if __name__ == "__main__":
    main()
