"""Time and memory of `rezone run`, beside those of an earlier commit. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.common import parser, publish
from tests.browser import chromium
from tests.districts import ROOT, command

TOO_LARGE_FOR_THE_PEER = ["fairfax-blocks"]


def megabytes(pid: int) -> float:
    """Resident memory of a process and all below it."""
    with suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
        children = [
            int(word) for path in Path(f"/proc/{pid}/task").glob("*/children") for word in path.read_text().split()
        ]
        return own + sum(map(megabytes, children))
    return 0.0


def timed_run(code: Path, district: Path, out: Path, environment: dict[str, str]) -> dict[str, float]:
    began = time.perf_counter()
    peak = first_report = 0.0
    with subprocess.Popen(command("run", district, "--out", out), cwd=code, env=environment) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            if not first_report and any(out.glob("report/*/report.html")):
                first_report = time.perf_counter() - began
            time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"{district} failed")
    seconds = time.perf_counter() - began
    return {"seconds": seconds, "first_report_seconds": first_report or seconds, "peak_mb": round(peak)}


def seconds_to_open(page: Path) -> float:
    with chromium() as browser:
        tab = browser.new_page()
        began = time.perf_counter()
        tab.goto(page.resolve().as_uri())
        tab.screenshot()
        return time.perf_counter() - began


def checked_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def of_this_code(district: Path, out: Path, environment: dict[str, str], compiles: bool) -> dict[str, Any]:
    """`make install` compiles, and the peer does so in its first run. So it is counted in the total of both."""
    began = time.perf_counter()
    if compiles:
        subprocess.run([sys.executable, "-m", "assets.compute.compiling"], cwd=ROOT, env=environment, check=True)
    compiling = time.perf_counter() - began
    row = timed_run(ROOT, district, out, environment)
    audits = pd.read_parquet(out / "audit").drop_duplicates(["year", "level", "plan"])["converged"]
    return row | {
        "seconds": row["seconds"] + compiling,
        "compile_seconds": compiling,
        "rerun_seconds": timed_run(ROOT, district, out, environment)["seconds"],
        "report_opens_seconds": seconds_to_open(max(out.glob("report/*/report.html"))),
        "audits": len(audits),
        "converged": audits.sum(),
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--names", nargs="+", default=["sample", "loudoun", "fairfax-blocks"])
    arguments.add_argument("--peer", default="4eb63a4", help="the commit to compare with")
    arguments.add_argument("--keep", type=Path, help="leave each district's output in this folder")
    args = arguments.parse_args()
    rows: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as scratch:
        peer = checked_out(args.peer, Path(scratch, "peer"))
        environment = os.environ | {"REZONE_CACHE": f"{scratch}/cache"}
        for name in args.names:
            district = Path("data/sample") if name == "sample" else (args.districts / name).resolve()
            out = Path(args.keep or scratch, name).resolve()
            row = {"district": name} | of_this_code(district, out, environment, compiles=not rows)
            if name not in TOO_LARGE_FOR_THE_PEER:
                row["peer_seconds"] = timed_run(peer, district, peer / "out" / name, environment)["seconds"]
                row["ratio_to_peer"] = row["seconds"] / row["peer_seconds"]
            rows.append(row)
            publish(pd.DataFrame(rows), args.out, "pipeline")


if __name__ == "__main__":
    main()
