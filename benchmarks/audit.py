"""The audit's answers, convergence and time, at default settings."""

import resource
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

import spatial_ops
from benchmarks.common import instance, parser, publish

LEVELS = [("baltimore", "es"), ("loudoun", "es"), ("loudoun", "ms"), ("loudoun", "hs")]


def plans(districts: Path) -> Iterator[tuple[str, spatial_ops.Plan]]:
    baltimore = instance(districts, "baltimore", "es")
    for name in ("OptA", "OptJ", "NovOpt1", "NovOpt4"):
        yield "baltimore", spatial_ops.read_plan(baltimore, name)
    yield "baltimore", replace(spatial_ops.sample(baltimore, "reversible", 2_000_000).plan(99), name="uniform draw")
    for district, level in LEVELS:
        problem = instance(districts, district, level)
        yield district, spatial_ops.read_plan(problem)
        yield district, spatial_ops.recommend(problem)
        yield district, replace(spatial_ops.optimize(problem), name="planner")
    for level in ("hs", "es"):
        yield (
            "fairfax-blocks",
            spatial_ops.read_plan(instance(districts, "fairfax-blocks", level), f"{level}_scenario5"),
        )


def main() -> None:
    args = parser(__doc__).parse_args()
    first = instance(args.districts, *LEVELS[0])
    spatial_ops.audit(first, spatial_ops.read_plan(first, "OptA"), effort=1e-3)  # Compiles outside the clock.
    rows = []
    for district, plan in plans(args.districts):
        began = time.perf_counter()
        began_working = time.process_time()
        audit = spatial_ops.audit(plan.problem, plan, neutral=False)
        distances = audit.draws.query("measure == 'mean_distance_m'")["value"]
        rows.append(
            {
                "district": district,
                "level": plan.problem.level,
                "plan": plan.name,
                "improvable": audit.improvable,
                "converged": audit.converged,
                "rhat": audit.measures["rhat"].max(),
                "ess": audit.measures[["ess", "ess_tail"]].min(axis=None),
                "rows": len(audit.measures),
                "rows_converged": audit.measures["row_converged"].sum(),
                "shortest_mean_m": distances.min(),
                "longest_mean_m": distances.max(),
                "seconds": time.perf_counter() - began,
                "processor_seconds": time.process_time() - began_working,
                "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
            }
        )
        print(rows[-1], audit.answers.improvement, flush=True)
    publish(pd.DataFrame(rows), args.out, "audit")


if __name__ == "__main__":
    main()
