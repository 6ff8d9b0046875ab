"""For which plans the audit finds a better one, at default settings. Convergence is in `forest`."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

import spatial_ops
from benchmarks.common import instance, parser, publish
from spatial_ops.auditing.audit import audited
from spatial_ops.auditing.budgets import PercentileBudget
from spatial_ops.search.job import Job, cores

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
    rows = []
    for district, plan in plans(args.districts):
        audit = audited(plan, Job(0, workers=cores()), budget=PercentileBudget.NONE)
        rows.append(
            {"district": district, "level": plan.problem.level, "plan": plan.name, "improvable": audit.improvable}
        )
        print(rows[-1], audit.answers.improvement, flush=True)
    publish(pd.DataFrame(rows), args.out, "audit")


if __name__ == "__main__":
    main()
