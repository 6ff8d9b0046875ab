"""spatial-plus without each of its parts, and plain annealing with restarts, at equal time on all cores."""

import numpy as np
import pandas as pd

from benchmarks.common import INSTANCES, instance, parser, publish
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import total
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.search.job import Job, cores
from spatial_ops.search.spatial_plus import Design, search, warm_up

# Under the planner objective only the elementary levels are hard enough to tell designs apart.
CASES = [("paper", key) for key in INSTANCES] + [("planner", key) for key in INSTANCES if key[1] == "es"]
DESIGNS = {
    "spatial-plus": Design(),
    "no recombination": Design(graft_rate=0.0),
    "no ejection chains": Design(ejection_rate=0.0),
    "no softening": Design(soft_rate=0.0),
    "plain annealing, 8 restarts": Design(first_share=1.0, soft_rate=0.0, ejection_rate=0.0),
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=6)
    arguments.add_argument("--seeds", type=int, default=3)
    args = arguments.parse_args()
    columns = {}
    for objective, key in CASES:
        problem = instance(args.districts, *key)
        space = Space.of(rule_set(problem, objective))
        warm_up(space)
        means = {}
        for name, design in DESIGNS.items():
            runs = (search(space, Job(s, seconds=args.seconds, workers=cores()), design) for s in range(args.seeds))
            means[name] = np.mean([total(space.state(0, found.zone), "cost") for found in runs])
        columns[" ".join([objective, *key])] = pd.Series(means) / means["spatial-plus"]
        print(key, means, flush=True)
    table = pd.DataFrame(columns)
    publish(
        table.assign(geometric_mean=np.exp(np.log(table).mean(axis=1))).reset_index(names="design"),
        args.out,
        "ablation",
    )


if __name__ == "__main__":
    main()
