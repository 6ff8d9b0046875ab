"""The planner objective with default settings and a 10% cap, against today's plans."""

import pandas as pd

import spatial_ops
from benchmarks.common import INSTANCES, instance, parser, publish


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=30)
    args = arguments.parse_args()
    rows = []
    for key in INSTANCES:
        problem = instance(args.districts, *key)
        today = spatial_ops.read_plan(problem).measures
        drawn = spatial_ops.optimize(problem, max_moved=0.10, seconds=args.seconds).measures
        row = {"district": key[0], "level": key[1], "schools": len(problem.schools)}
        for name, plan in (("today", today), ("drawn", drawn)):
            row[f"outside_{name}"] = plan["schools_under"] + plan["schools_over"]
            row[f"compactness_{name}"] = plan["compactness"]
        rows.append(row | {"moved_share": drawn["moved_share"], "valid": drawn["valid"]})
    publish(pd.DataFrame(rows), args.out, "planner")


if __name__ == "__main__":
    main()
