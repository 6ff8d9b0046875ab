"""Steps a second of compiled BAA against GerryChain's, one core each, in the same run."""

import pandas as pd
from scipy.stats import gmean

import spatial_ops
from benchmarks.common import INSTANCES, instance, parser, publish

STEPS = {"gerrychain": 10_000, "compiled": 10_000_000}


def main() -> None:
    args = parser(__doc__).parse_args()
    rows = []
    for key in INSTANCES:
        problem = instance(args.districts, *key)
        chains = {engine: spatial_ops.sample(problem, "baa", steps, engine=engine) for engine, steps in STEPS.items()}
        rows.append(
            {"instance": " ".join(key)} | {name: round(one.steps / one.seconds) for name, one in chains.items()}
        )
    table = pd.DataFrame(rows)
    table.loc[len(table)] = ["geometric mean", *gmean(table[list(STEPS)]).round()]
    publish(table.assign(ratio=table["compiled"] / table["gerrychain"]), args.out, "chain_speed")


if __name__ == "__main__":
    main()
