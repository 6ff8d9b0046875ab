"""Drive times on census blocks: today's, a real scenario's, and those of plans that move no more students."""

import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import spatial_ops
from benchmarks.common import parser, publish

LEVELS = ("es", "ms", "hs")
_SETTINGS = """
[levels.{0}]
proposals = ["{0}_scenario2", "{0}_scenario3", "{0}_scenario4", "{0}_scenario5"]
travel = {{ file = "drive_seconds_{0}.parquet", measure = "seconds" }}
"""
_FOR_TRAVEL = """
[objective]
travel = 20
[rules]
detached = "keep"
"""


def with_drive_times(districts: Path, level: str, settings: str = "") -> spatial_ops.Problem:
    with TemporaryDirectory() as folder:
        Path(folder, "2025-26").symlink_to(districts.resolve() / "fairfax-blocks" / "2025-26")
        Path(folder, "district.toml").write_text("".join(map(_SETTINGS.format, LEVELS)) + settings)
        return spatial_ops.load(folder, level=level)


def measured(plan: spatial_ops.Plan) -> dict[str, Any]:
    found = plan.measures
    shown = ("mean_travel", "students_moved", "schools_changed", "zones_in_pieces", "compactness")
    row = {"level": plan.problem.level, "plan": plan.name, "outside": found["schools_under"] + found["schools_over"]}
    return row | {name: found[name] for name in shown}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=30)
    args = arguments.parse_args()
    rows = []
    for level in LEVELS:
        problem = with_drive_times(args.districts, level, _FOR_TRAVEL)
        scenario = spatial_ops.read_plan(problem, f"{level}_scenario5")
        began = time.perf_counter()
        drawn = spatial_ops.optimize(problem, max_moved=scenario.measures["moved_share"], seconds=args.seconds)
        rows += [measured(spatial_ops.read_plan(problem)), measured(scenario)]
        rows.append(measured(replace(drawn, name="optimize")) | {"seconds": time.perf_counter() - began})
        print(*rows[-3:], sep="\n", flush=True)
    publish(pd.DataFrame(rows), args.out, "travel")


if __name__ == "__main__":
    main()
