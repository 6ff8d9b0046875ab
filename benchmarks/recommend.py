"""`recommend` on the paper's six instances, and on census blocks at the cap of a real scenario."""

import time
from typing import Any

import numpy as np
import pandas as pd

import spatial_ops
from benchmarks.common import INSTANCES, instance, parser, publish
from tests.oracle import beyond_a_neck

BLOCKS = [("fairfax-blocks", level) for level in ("es", "ms", "hs")]


def outside(plan: spatial_ops.Plan) -> int:
    return plan.measures["schools_under"] + plan.measures["schools_over"]


def beyond_new_necks(plan: spatial_ops.Plan) -> float:
    """By the tests' own shapely code. A unit that moves counts even if it was beyond a neck of its old zone."""
    problem = plan.problem
    if problem.shapes is None:
        return np.nan
    before, after = (
        beyond_a_neck(problem.shapes.to_numpy(), zone, problem.sites) for zone in (problem.today, plan.zone)
    )
    return problem.students[after & ~(before & (plan.zone == problem.today))].sum()


def measured(plan: spatial_ops.Plan) -> dict[str, Any]:
    zones = plan.zones.merge(spatial_ops.read_plan(plan.problem).zones, on="school", suffixes=("", "_today"))
    return {
        "outside": outside(plan),
        **{name: plan.measures[name] for name in ("students_moved", "schools_changed", "small_feeds", "small_flows")},
        "flows": len(plan.moves),
        "worst_compactness_loss": (1 - zones["compactness"] / zones["compactness_today"]).max(),
        "new_pieces": (zones["pieces"] - zones["pieces_today"]).clip(0).sum(),
        "beyond_new_necks": beyond_new_necks(plan),
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=60)
    arguments.add_argument("--seeds", type=int, default=3)
    args = arguments.parse_args()
    rows = []
    for district, level in BLOCKS + INSTANCES:
        problem = instance(args.districts, district, level)
        about = {"district": district, "level": level}
        cap = None
        if (district, level) in BLOCKS:
            scenario = spatial_ops.read_plan(problem, f"{level}_scenario5")
            cap = scenario.measures["moved_share"]
            rows.append(about | {"plan": "scenario 5"} | measured(scenario))
        for seed in range(args.seeds):
            spatial_ops.recommend(problem, effort=1e-6, options=False)  # Compiles outside the clock.
            began = time.perf_counter()
            plan = spatial_ops.recommend(problem, max_moved=cap, seconds=args.seconds, seed=seed)
            run = {"seconds": time.perf_counter() - began, "bound": plan.fewest_possible, "options": len(plan.options)}
            rows.append(about | {"plan": f"seed {seed}"} | measured(plan) | run)
            print(rows[-1], flush=True)
    publish(pd.DataFrame(rows), args.out, "recommend")


if __name__ == "__main__":
    main()
