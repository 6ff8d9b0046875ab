"""Kills `rezone run` at random moments. Every file must be whole, nothing lost, and the work finished in the end."""

import random
import shutil
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path

import pandas as pd

from benchmarks.common import parser, publish
from tests.districts import ROOT, command, differing_tables


def tables(out: Path) -> dict[Path, bytes]:
    """Lineage holds run ids, so it is compared at the end, as a table."""
    paths = (path for path in out.glob("*/year=*/level=*/*") if path.parts[-4] != "lineage")
    return {path.relative_to(out): path.read_bytes() for path in paths if ".rezone" not in path.parts}


def reports(out: Path, pattern: str) -> set[bytes]:
    return {
        path.read_bytes() for name in ("report.html", "plans/recommended_*") for path in out.glob(f"{pattern}/{name}")
    }


def start(out: Path, seed: int) -> subprocess.Popen[bytes]:
    run = command("run", ROOT / "data/sample", "--year", "2025-26", "--effort", 0.05, "--seed", seed, "--out", out)
    return subprocess.Popen(run, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def main() -> None:
    arguments = parser(__doc__, needs_districts=False)
    arguments.add_argument("--kills", type=int, default=20)
    args = arguments.parse_args()
    chance = random.Random(0)
    found = Counter(kills=0, half_written=0, lost=0, differing_at_the_end=0)
    with tempfile.TemporaryDirectory() as scratch:
        unbroken = [Path(scratch, f"unbroken{seed}") for seed in (0, 1)]
        for seed, folder in enumerate(unbroken):
            began = time.perf_counter()
            start(folder, seed).wait()
        duration = time.perf_counter() - began
        whole = list(map(tables, unbroken))
        out = shutil.copytree(unbroken[1], Path(scratch, "killed"))
        shown: set[bytes] = set()
        seed = 0
        is_finished = False
        while not is_finished:
            before = tables(out)
            shown |= reports(out, "report/*")
            is_last = found["kills"] == args.kills
            process = start(out, seed)
            try:
                code = process.wait(None if is_last else chance.uniform(1, duration / 2))
                found["differing_at_the_end"] += code != 0 or len(differing_tables(out, unbroken[seed]))
                is_finished = is_last
                seed = 1 - seed  # The next runs replace whole tables with others.
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
                found["kills"] += 1
            after = tables(out)
            found["half_written"] += sum(all(data != run[path] for run in whole) for path, data in after.items())
            found["lost"] += len(before.keys() - after.keys()) + (not any(out.glob("report/*/report.html")))
            found["lost"] += len(shown - reports(out, "report/*") - reports(out, "history/*/*"))
    publish(pd.DataFrame([found]), args.out, "kills")


if __name__ == "__main__":
    main()
