"""Time, memory and convergence of the audit of today's plan on the paper's instances."""

import resource
import time

import pandas as pd

import spatial_ops
from benchmarks.common import INSTANCES, instance, parser, publish


def main() -> None:
    args = parser(__doc__).parse_args()
    rows = []
    for key in INSTANCES:
        problem, began = instance(args.districts, *key), time.perf_counter()
        audit = spatial_ops.audit(problem, spatial_ops.read_plan(problem))
        wide = audit.measures[~audit.measures["measure"].str.startswith("utilisation:")]
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        diagnostics = wide["rhat"].max(), wide["ess"].min(), wide["ess_tail"].min()
        rows.append((*key, audit.converged, *diagnostics, time.perf_counter() - began, megabytes))
    columns = ["district", "level", "converged", "rhat", "ess", "ess_tail", "seconds", "peak_mb"]
    publish(pd.DataFrame(rows, columns=columns), args.out, "audit")


if __name__ == "__main__":
    main()
