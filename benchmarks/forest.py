"""Whether the forest walk converges at default settings: for neutral zones, and for the alternatives to given plans."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

import spatial_ops
from benchmarks.blocks import GROUP, LEVELS, fairfax_blocks
from benchmarks.common import INSTANCES, instance, parser, publish
from spatial_ops.auditing.audited_measures import SCHOOL
from spatial_ops.auditing.budgets import PercentileBudget, steps_for
from spatial_ops.auditing.comparison import alternatives
from spatial_ops.auditing.neutral import neutral_zones
from spatial_ops.auditing.reference import references
from spatial_ops.kernel.rng import derive
from spatial_ops.plans.measures import DISSIMILARITY
from spatial_ops.search.job import Job, cores
from tests.districts import ROOT

JOB = Job(0, workers=cores())


def converged(wide: pd.DataFrame, schools: pd.DataFrame) -> dict[str, Any]:
    return {
        "rhat": wide["rhat"].max(),
        "ess": wide[["ess", "ess_tail"]].min(axis=None),
        "wide_rows": len(wide),
        "wide_converged": wide["row_converged"].sum(),
        "school_rows": len(schools),
        "schools_converged": schools["row_converged"].sum(),
    }


def neutral_row(plan: spatial_ops.Plan) -> dict[str, Any]:
    began, began_by_the_clock = time.process_time(), time.perf_counter()
    found = neutral_zones(plan, JOB)
    seconds, by_the_clock = time.process_time() - began, time.perf_counter() - began_by_the_clock
    rows = found.measures.set_index("measure")
    shown = ["value", "ensemble_q05", "ensemble_q95", "percentile", "p_value"]
    return {
        "level": plan.problem.level,
        **converged(rows[rows["school"].isna()], rows[rows["school"].notna()]),
        **rows.loc[DISSIMILARITY + GROUP, shown].add_prefix("segregation_"),
        "unusual_schools": rows["unusual"][rows["school"].notna()].sum(),
        "borders": len(found.borders),
        "borders_converged": found.borders["row_converged"].sum(),
        "unusual_borders": found.borders["unusual"].sum(),
        "processor_seconds": seconds,
        "seconds": by_the_clock,
    }


def plan_row(district: str, plan: spatial_ops.Plan) -> dict[str, Any]:
    """The percentiles' chains of `rezone audit`, without the rest of it."""
    began = time.process_time()
    runs = []
    with ThreadPoolExecutor(JOB.workers) as pool:
        for reference in references(plan, JOB.seed):
            steps = steps_for(reference, PercentileBudget.FULL, JOB.effort) + sum(run.spare_steps for run in runs)
            runs.append(alternatives(plan, reference, replace(JOB, seed=derive(JOB.seed, reference.name)), pool, steps))
    rows = pd.concat(run.checks for run in runs)
    by_school = rows.index.str.startswith(SCHOOL)
    return {
        "district": district,
        "level": plan.problem.level,
        "plan": plan.name,
        **converged(rows[~by_school], rows[by_school]),
        "rungs": max(run.rungs for run in runs),
        "steps": sum(run.spent for run in runs),
        "processor_seconds": time.process_time() - began,
    }


def plans(districts: Path) -> Iterator[tuple[str, spatial_ops.Plan]]:
    for level in LEVELS:
        yield from proposals("fairfax-blocks", fairfax_blocks(districts, level))
    yield from proposals("baltimore", instance(districts, "baltimore", "es"))
    yield from proposals("sample", spatial_ops.load(ROOT / "data/sample", level="es"))
    for district, level in INSTANCES:
        yield district, spatial_ops.read_plan(instance(districts, district, level))


def proposals(district: str, problem: spatial_ops.Problem) -> Iterator[tuple[str, spatial_ops.Plan]]:
    return ((district, spatial_ops.read_plan(problem, name)) for name in problem.proposals)


def main() -> None:
    args = parser(__doc__).parse_args()
    spatial_ops.sample(instance(args.districts, "baltimore", "es"), "forest", 1)  # Compiles outside the clock.
    todays = (spatial_ops.read_plan(fairfax_blocks(args.districts, level)) for level in LEVELS)
    publish(pd.DataFrame(map(neutral_row, todays)), args.out, "forest_neutral")
    rows = []
    for district, plan in plans(args.districts):
        rows.append(plan_row(district, plan))
        print(rows[-1], flush=True)
    publish(pd.DataFrame(rows), args.out, "forest_plans")


if __name__ == "__main__":
    main()
