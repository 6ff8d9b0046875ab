"""Time and memory of `rezone run`, and the packet's pages. Linux only.

With --peer, beside an earlier commit, and `closures` and `recommend` too.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.common import INSTANCES, parser, publish
from tests.browser import chromium, pages_printed, sheets_that_overflow
from tests.districts import ROOT, command

_SAMPLE = Path("data/sample")  # Each commit runs its own, since an earlier one refuses newer settings.


def megabytes(pid: int) -> float:
    """Resident memory of a process and all below it."""
    with suppress(OSError):
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
        children = [
            int(word) for path in Path(f"/proc/{pid}/task").glob("*/children") for word in path.read_text().split()
        ]
        return own + sum(map(megabytes, children))
    return 0.0


def timed_run(code: Path, district: Path, out: Path, *flags: str) -> dict[str, float]:
    """`level_seconds` are those until the first level is done."""
    began = time.perf_counter()
    peak = 0.0
    firsts = {"level_seconds": "lineage/*/*/data.parquet", "first_report_seconds": "report/*/report.html"}
    seen: dict[str, float] = {}
    with subprocess.Popen(command("run", district, "--out", out, *flags), cwd=code) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            for name in firsts.keys() - seen.keys():
                if any(out.glob(firsts[name])):
                    seen[name] = time.perf_counter() - began
            time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"{district} failed")
    seconds = time.perf_counter() - began
    return {"seconds": seconds, "peak_mb": round(peak)} | {name: seen.get(name, seconds) for name in firsts}


def seconds_to_open(page: Path) -> float:
    with chromium() as browser:
        tab = browser.new_page()
        began = time.perf_counter()
        tab.goto(page.resolve().as_uri())
        tab.screenshot()
        return time.perf_counter() - began


def printed(packet: Path) -> dict[str, int]:
    with chromium() as browser:
        tab = browser.new_page()
        tab.goto(packet.resolve().as_uri())
        pages = {f"packet_pages_{paper}": pages_printed(tab, paper) for paper in ("A4", "Letter")}
        return pages | {"packet_sheets_cut": len(sheets_that_overflow(tab))}


def checked_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def seconds_to_compile(code: Path) -> float:
    subprocess.run([sys.executable, "-m", "compileall", "-q", code], check=True)  # As an install does.
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "assets.compute.compiling"], cwd=code, check=True)
    return time.perf_counter() - began


def reruns(code: Path, district: Path, out: Path) -> dict[str, float]:
    """With no change; after one of style; and of the first level, with its planner's plan at a cap of 2.5% proposed."""
    row = {"unchanged_seconds": timed_run(code, district, out)["seconds"]}
    with next((code / "spatial_ops/report").rglob("*.css")).open("a") as style:
        style.write("h1 { color: navy; }\n")
    row["new_style_seconds"] = timed_run(code, district, out)["seconds"]
    first = min(out.glob("lineage/*/*"), key=lambda folder: folder.stat().st_mtime)
    year, level = (part.partition("=")[2] for part in first.parts[-2:])
    plans = pd.read_parquet(out.joinpath("tradeoff_plans", *first.parts[-2:]))
    (district / year).chmod(0o755)  # The original may be read-only.
    (district / year / "plans").mkdir(exist_ok=True)
    plans[plans["max_moved"] == 0.025][["unit", "school"]].to_csv(district / year / "plans/late.csv", index=False)
    return row | {"new_proposal_seconds": timed_run(code, district, out, "--year", year, "--level", level)["seconds"]}


def results(out: Path) -> pd.Series:
    """By year, level, plan and figure."""

    def figures(table: str, columns: list[str]) -> pd.DataFrame:
        rows = pd.read_parquet(out / table).astype({"year": str, "level": str})
        return rows.melt(["year", "level", "plan"], columns, "figure", "number")

    drawn = figures("plan_metrics", ["students_moved", "objective", "planner_objective", "rules_broken"])
    audit = pd.read_parquet(out / "audit").astype({"year": str, "level": str})
    audit["unusual"] = (audit["p_value"] <= 0.05) & (audit["ensemble"] == "matched")
    counted = audit.melt(["year", "level", "plan"], ["row_converged", "unusual"], "figure", "number")
    parts = [drawn, figures("planner_notes", ["fewest_possible"]), figures("audit_answers", ["improvable"]), counted]
    table = pd.concat(parts).astype({"number": float}).dropna()
    return table.groupby(["year", "level", "plan", "figure"])["number"].sum()


def searches(districts: Path, codes: dict[str, Path]) -> pd.DataFrame:
    """Each in a new process. `students` is the share that is kept; with 0 `schools` to close, it is `recommend`."""
    cases = [(_SAMPLE, "es", 1.0, 2), (districts.resolve() / "porto-alegre", "es", 0.85, 1)]
    cases += [(districts.resolve() / name, level, 1.0, 0) for name, level in INSTANCES]
    rows = []
    for case, (whose, code) in product(cases, codes.items()):
        program = [sys.executable, "-P", str(ROOT / "benchmarks/one_search.py"), *map(str, (code / case[0], *case[1:]))]
        environment = os.environ | {"PYTHONPATH": str(code), "OPENBLAS_NUM_THREADS": "1"}
        began = time.perf_counter()
        lines = subprocess.run(program, env=environment, check=True, capture_output=True, text=True).stdout.splitlines()
        about = dict(zip(("district", "level", "students", "schools"), (case[0].name, *case[1:]), strict=True))
        found = json.loads(next(line for line in lines if line.startswith("{")))  # A peer's HiGHS may print too.
        rows.append(about | {"whose": whose, "seconds": time.perf_counter() - began} | found)
    return pd.DataFrame(rows)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--names", nargs="+", default=["sample", "loudoun", "fairfax-blocks"])
    arguments.add_argument("--peer", help="a commit to compare HEAD's time and results with")
    arguments.add_argument("--keep", type=Path, help="leave each district's output in this folder")
    args = arguments.parse_args()
    rows: list[dict[str, Any]] = []
    compared = []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["REZONE_CACHE"] = f"{scratch}/cache"
        ours = checked_out("HEAD", Path(scratch, "ours"))
        compiling = seconds_to_compile(ours)
        if peer := args.peer and checked_out(args.peer, Path(scratch, "peer")):
            seconds_to_compile(peer)
            publish(searches(args.districts, {"ours": ours, "peer": peer}), args.out, "pipeline_searches")
        for name in args.names:
            district = Path(scratch, name)
            shutil.copytree(ROOT / _SAMPLE if name == "sample" else args.districts / name, district)
            out, peer_out = (Path(args.keep or scratch, whose, "out", name).resolve() for whose in ("ours", "peer"))
            row = {"district": name, "compile_seconds": compiling} | timed_run(ours, district, out)
            row["report_opens_seconds"] = seconds_to_open(max(out.glob("report/*/report.html")))
            row |= printed(max(out.glob("report/*/packet.html")))
            if spanish := max(out.glob("report/*/translations/packet-es.html"), default=None):
                row |= {f"spanish_{name}": value for name, value in printed(spanish).items()}
            sampled = pd.read_parquet(out / "audit").dropna(subset="percentile")
            converged = sampled.groupby(["year", "level", "plan"], observed=True)["row_converged"].all()
            row |= {"audits": len(converged), "audits_converged": converged.sum()}
            if peer:
                theirs = timed_run(peer, peer / _SAMPLE if name == "sample" else district, peer_out)
                row |= {f"peer_{name}": theirs[name] for name in ("seconds", "peak_mb", "first_report_seconds")}
                row |= {"ratio_to_peer": row["seconds"] / theirs["seconds"]}
                both = pd.concat({"ours": results(out), "peer": results(peer_out)}, axis=1)
                compared.append(both.reset_index().assign(district=name))
                publish(pd.concat(compared), args.out, "pipeline_results")
            rows.append(row | (reruns(ours, district, out) if name == args.names[0] else {}))
            publish(pd.DataFrame(rows), args.out, "pipeline")


if __name__ == "__main__":
    main()
