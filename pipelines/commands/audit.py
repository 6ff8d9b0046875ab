from argparse import Namespace

import spatial_ops
from pipelines.commands.common import load, print_json, progress_bar, run_options, tell
from spatial_ops.auditing.audited_measures import SCHOOL

_SHOWN = ["measure", "ensemble", "value", "ensemble_median", "percentile", "percentile_error", "p_value", "rhat", "ess"]


def main(args: Namespace) -> int:
    problem = load(args)
    plan = spatial_ops.read_plan(problem, args.plan)
    options = run_options(args, problem, "seed", "effort")
    tell(plan.notes, "warning: ")
    with progress_bar("audit") as progress:
        audit = spatial_ops.audit(
            problem, plan, measures=args.measures, workers=args.workers, progress=progress, **options
        )
    by_school = audit.measures["measure"].str.startswith(SCHOOL)
    if args.json:
        schools = audit.measures[by_school].set_index("measure").rename(lambda name: name.removeprefix(SCHOOL))
        print_json(
            {
                "plan": plan.name,
                "converged": audit.converged,
                "verdict": audit.verdict,
                "measures": audit.measures[~by_school].set_index("measure").to_dict("index"),
                "schools": schools.to_dict("index"),
                "absent": plan.absent,
                "ensembles": audit.ensembles.set_index("ensemble").to_dict("index"),
                "chains": audit.chains.to_dict("records"),
            }
        )
        return 0
    print(f"{plan.name}: {audit.verdict}\n")
    print(audit.measures.loc[~by_school, _SHOWN].round(3).to_string(index=False))
    for row in audit.ensembles.itertuples():
        print(
            f"\n{row.ensemble}: {row.description} "
            f"Of {row.samples:,}, {row.better_samples:,} beat it on {row.better_on}."
        )
    return 0
