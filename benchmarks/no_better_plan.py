"""How often "no better plan was found" falls for the recommended plan, with other seeds and more effort."""

import pandas as pd

import spatial_ops
from benchmarks.audit import LEVELS
from benchmarks.common import instance, parser, publish
from spatial_ops.recommending.better import better_plan
from spatial_ops.search.job import Job, cores
from tests.districts import ROOT

TRIES = [(1, 1.0), (2, 1.0), (3, 3.0)]  # Seed and effort.


def main() -> None:
    args = parser(__doc__).parse_args()
    problems = [instance(args.districts, *level) for level in (*LEVELS, ("porto-alegre", "es"))]
    problems += [spatial_ops.load(ROOT / "data/sample", level=level) for level in ("es", "ms", "hs")]
    rows = []
    for problem in problems:
        plan = spatial_ops.recommend(problem)
        for seed, effort in TRIES:
            better = better_plan(plan, Job(seed, effort=effort, workers=cores()))
            moved = {
                "moved": plan.measures["students_moved"],
                "better_moves": better and better.measures["students_moved"],
            }
            about = {"district": problem.settings.name, "level": problem.level, "seed": seed, "effort": effort}
            rows.append(about | {"falls": better is not None} | moved)
    publish(pd.DataFrame(rows), args.out, "no_better_plan")


if __name__ == "__main__":
    main()
