"""The audit of each move on real plans: how many are listed or converge, and how long a plan's moves take."""

import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import spatial_ops
from benchmarks.common import instance, parser, publish
from benchmarks.travel import LEVELS, with_drive_times
from spatial_ops.auditing.moves.judging import judged_moves
from spatial_ops.search.job import Job, cores


def plans(districts: Path) -> Iterator[tuple[str, spatial_ops.Plan]]:
    baltimore = instance(districts, "baltimore", "es")
    yield from (("baltimore", spatial_ops.read_plan(baltimore, name)) for name in baltimore.proposals)
    for district, level in [*(("loudoun", level) for level in LEVELS), ("porto-alegre", "es")]:
        yield district, spatial_ops.recommend(instance(districts, district, level), options=False)
    for level in LEVELS:
        blocks = with_drive_times(districts, level)
        yield from (("fairfax-blocks", spatial_ops.read_plan(blocks, name)) for name in blocks.proposals)


def main() -> None:
    args = parser(__doc__).parse_args()
    rows = []
    for district, plan in plans(args.districts):
        began = time.perf_counter()
        found = judged_moves(plan, Job(0, workers=cores()))
        moves = found.moves
        several = moves[~moves["only_way"]]
        rows.append(
            {
                "district": district,
                "level": plan.problem.level,
                "plan": plan.name,
                "moves": len(moves),
                "one_way_proven": (moves["only_way"] & moves["listed"]).sum(),
                "one_way_found": (moves["only_way"] & ~moves["listed"]).sum(),
                "several_listed": several["listed"].sum(),
                "several_converged": (several["converged"] & ~several["listed"]).sum(),
                "not_converged": (~several["converged"]).sum(),
                "unusual": len(found.measures[found.measures["unusual"]].groupby(["from_school", "to_school"])),
                "seconds": time.perf_counter() - began,
            }
        )
        print(rows[-1], flush=True)
    publish(pd.DataFrame(rows), args.out, "moves")


if __name__ == "__main__":
    main()
