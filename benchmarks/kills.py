"""Kills `rezone run` at random moments, and checks that every table is whole and that the work gets finished."""

import random
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.common import parser, publish
from tests.districts import ROOT, command, differing_tables


def files(out: Path) -> dict[Path, bytes]:
    """Lineage holds run ids, so it is compared at the end, as a table."""
    paths = (path for path in out.glob("[!.]*/*/*/*") if path.parts[-4] != "lineage")
    return {path.relative_to(out): path.read_bytes() for path in paths}


def main() -> None:
    arguments = parser(__doc__, needs_districts=False)
    arguments.add_argument("--kills", type=int, default=20)
    args, chance = arguments.parse_args(), random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:

        def start(out: str, seed: int) -> subprocess.Popen[bytes]:
            flags = ["--year", "2025-26", "--effort", 0.05, "--seed", seed, "--out", Path(scratch, out)]
            return subprocess.Popen(
                command("run", ROOT / "data/sample", *flags), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )

        whole, out = [], Path(scratch, "killed")
        for seed in (0, 1):
            began = time.perf_counter()
            start(f"unbroken{seed}", seed).wait()
            whole.append(files(Path(scratch, f"unbroken{seed}")))
        duration, seed, kills, finished, torn, lost, different = time.perf_counter() - began, 0, 0, 0, 0, 0, 0
        while kills < args.kills or not finished:
            before, process = files(out), start("killed", seed)
            try:
                code = process.wait(chance.uniform(1, duration / 2) if kills < args.kills else None)
                different += code != 0 or len(differing_tables(out, Path(scratch, f"unbroken{seed}")))
                finished, seed = kills >= args.kills, 1 - seed  # The next runs replace whole tables with others.
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
                kills += 1
            after = files(out)
            torn += sum(all(data != run[path] for run in whole) for path, data in after.items())
            lost += len(before.keys() - after.keys())
    publish(
        pd.DataFrame([{"kills": kills, "half_written": torn, "lost": lost, "differing_at_the_end": different}]),
        args.out,
        "kills",
    )


if __name__ == "__main__":
    main()
