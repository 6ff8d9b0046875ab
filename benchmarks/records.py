"""spatial-plus on the paper's objective, against the best published plan of each instance."""

import numpy as np
import pandas as pd

import spatial_ops
from benchmarks.common import INSTANCES, instance, parser, publish


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, nargs="+", default=[2, 30])
    arguments.add_argument("--seeds", type=int, default=5)
    args = arguments.parse_args()
    published = pd.read_csv(args.districts / "published.csv").groupby(["district", "level"])["j_best"].min()
    rows = []
    for seconds in args.seconds:
        for key in INSTANCES[::-1]:
            problem = instance(args.districts, *key)
            plans = [
                spatial_ops.optimize(problem, objective="paper", seconds=seconds, seed=s) for s in range(args.seeds)
            ]
            j = [plan.measures["objective"] for plan in plans]
            valid = all(plan.measures["valid"] for plan in plans)
            rows.append((*key, seconds, np.median(j), min(j), max(j), np.median(j) / published[key], valid))
            print(rows[-1], flush=True)
    columns = ["district", "level", "seconds", "j_median", "j_best", "j_worst", "ratio_to_published", "all_valid"]
    publish(pd.DataFrame(rows, columns=columns), args.out, "records")


if __name__ == "__main__":
    main()
