from argparse import Namespace

import spatial_ops
from pipelines.commands.common import check_output, load, run_options, tell
from pipelines.commands.printing import print_plan
from pipelines.commands.progress import progress_bar
from spatial_ops.report.plan_csv import plan_csv
from spatial_ops.saving import save

_PASSED_ON = ("objective", "start", "max_moved", "seconds", "workers", "population", "growth", "swaps")


def main(args: Namespace) -> int:
    check_output(args, ".csv")
    problem = load(args)
    options = run_options(args, problem, "seed", "effort") | {name: getattr(args, name) for name in _PASSED_ON}
    with progress_bar(args.method) as progress:
        plan = spatial_ops.optimize(problem, args.method, progress=progress, **options)
    save(args.out, plan_csv(plan))
    print_plan(plan, args.json)
    tell([f"Wrote {args.out}"])
    return 0
