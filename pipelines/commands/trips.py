from argparse import Namespace

import spatial_ops
from pipelines.commands.common import check_output, load, print_json, tell
from spatial_ops.plans.places import street_map
from spatial_ops.report.plan_csv import guarded_csv
from spatial_ops.saving import save


def main(args: Namespace) -> int:
    check_output(args, ".csv")
    problem = load(args)
    table = spatial_ops.trips(problem)
    save(args.out, guarded_csv(table))
    streets = street_map(problem)
    credit = streets and streets.credit
    if args.json:
        print_json({"path": str(args.out), "trips": len(table), "credit": credit or None})
    else:
        tell([f"Wrote {len(table):,} trips to {args.out}", *([f"Streets: {credit}"] if credit else [])])
    return 0
