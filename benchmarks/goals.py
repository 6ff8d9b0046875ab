"""`recommend --goal`: segregation on Fairfax's blocks, under the limits of Gillani and others (2023); and `moves`."""

import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import spatial_ops
from benchmarks.common import instance, parser, publish

_LEVEL = """
[levels.{0}]
travel = {{ file = "drive_seconds_{0}.parquet", measure = "seconds" }}
groups = {{ Hispanic = {{ share = "hispanic", file = "../group_shares.csv" }} }}
"""
_LEVELS = ("es", "ms", "hs")


def under_the_limits(folder: Path, level: str) -> spatial_ops.Problem:
    """5% may move, no drive grows by over half, and no school by over 15%."""
    problem = spatial_ops.load(folder, level=level)
    today = spatial_ops.read_plan(problem).tallies.utilisation
    bands = {school: (0.0, 1.15 * own) for school, own in zip(problem.school_ids, today, strict=True)}
    return problem.with_rules(max_moved=0.05, max_trip_growth=0.5, school_utilisation=bands)


def row(problem: spatial_ops.Problem, goal: str, seconds: float) -> dict[str, Any]:
    began = time.perf_counter()
    plan = spatial_ops.recommend(problem, goal=goal, seconds=seconds)
    about = {"district": problem.settings.name, "level": problem.level, "goal": goal}
    about |= {"seconds": time.perf_counter() - began, "rules_broken": len(plan.broken)}
    harms = plan.harms
    shapes = {
        "necks": (harms["kind"] == "neck").sum(),
        "worst_shape_loss": harms["amount"][harms["kind"] == "compactness"].max(),
        "flows": len(plan.moves),
    }
    values = {f"at_{point.max_moved:g}": point.value for point in plan.frontier.itertuples()}
    return about | {name: plan.measures[name] for name in ("students_moved", "schools_changed")} | shapes | values


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=60)
    args = arguments.parse_args()
    spatial_ops.recommend(instance(args.districts, "loudoun", "hs"), seconds=0.1)  # Compiles.
    with TemporaryDirectory() as scratch:
        folder = shutil.copytree(
            args.districts / "fairfax-blocks", Path(scratch, "blocks"), copy_function=shutil.copyfile
        )
        (folder / "district.toml").write_text("".join(map(_LEVEL.format, _LEVELS)))
        rows = [row(under_the_limits(folder, level), "segregation:Hispanic", args.seconds) for level in _LEVELS]
    rows += [row(instance(args.districts, name, "es"), "moves", args.seconds) for name in ("loudoun", "fairfax")]
    publish(pd.DataFrame(rows), args.out, "goals")


if __name__ == "__main__":
    main()
