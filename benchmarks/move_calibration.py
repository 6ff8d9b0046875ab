"""How often the audit calls a move unusual: in plans of three moves drawn blind, and with one of them planted.

The units and road times are those of Fairfax's elementary blocks. The group is invented, and the band is lifted.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import spatial_ops
from benchmarks.common import parser, publish
from benchmarks.travel import with_drive_times
from spatial_ops.auditing.moves.judging import judged_moves
from spatial_ops.search.job import Job, cores
from tests.drawn_moves import grown, neighbourhood_shares, with_group

MANY_WAYS = 1000


def trial(problem: spatial_ops.Problem, kind: str, seed: int) -> dict[str, object]:
    random = np.random.default_rng(seed)
    shares = neighbourhood_shares(problem, random, 1500)
    appeal = (lambda school: problem.routes.trips[:, school]) if kind == "longest trips" else None
    zone, units = grown(problem, problem.today, random, random.integers(60, 150), appeal)
    if kind == "one group":
        shares[units] = random.uniform(0.6, 0.9, units.sum())
    for _ in range(2):
        zone, _ = grown(problem, zone, random, random.integers(30, 150))
    found = judged_moves(spatial_ops.Plan(with_group(problem, shares), zone), Job(seed))
    first = found.moves[found.moves["to_school"] == problem.school_ids[zone[units][0]]]
    unusual = found.measures[found.measures["unusual"]]
    return {
        "kind": kind,
        "many_ways": kind == "blind" or first["other_ways"].item() >= MANY_WAYS,
        "called_unusual": len(unusual if kind == "blind" else unusual.merge(first)) > 0,
    }


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--plans", type=int, default=60, help="blind ones; each planted kind gets half as many")
    args = arguments.parse_args()
    problem = with_drive_times(args.districts, "es", "[rules]\nutilisation = [0, 9]")
    numbers = {"blind": args.plans, "one group": args.plans // 2, "longest trips": args.plans // 2}
    kinds = [(kind, seed) for kind, number in numbers.items() for seed in range(1000, 1000 + number)]
    with ProcessPoolExecutor(cores()) as pool:
        rows = list(pool.map(partial(trial, problem), *zip(*kinds, strict=True)))
    table = pd.DataFrame(rows).groupby(["kind", "many_ways"], sort=False)["called_unusual"]
    publish(table.agg(plans="size", called_unusual="sum").reset_index(), args.out, "move_calibration")


if __name__ == "__main__":
    main()
