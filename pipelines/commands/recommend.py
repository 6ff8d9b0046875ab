from argparse import Namespace

import pandas as pd

import spatial_ops
from pipelines.commands.common import check_output, load, print_json, progress_bar, run_options, solver_quiet, tell
from pipelines.commands.printing import plan_document, print_plan, print_table
from spatial_ops.findings import children, refusal, some
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.recommending.recommendation import Recommendation
from spatial_ops.report.plan_csv import plan_csv
from spatial_ops.saving import save

_PASSED_ON = ("max_moved", "seconds", "workers")


def main(args: Namespace) -> int:
    check_output(args, ".csv", *(args.after or [])[1:])
    problem = load(args)
    options = run_options(args, problem, "seed", "effort") | {name: getattr(args, name) for name in _PASSED_ON}
    if args.after:
        level, name = args.after
        options["after"] = spatial_ops.read_plan(spatial_ops.load(args.district, problem.year, level), name)
    with progress_bar("recommend") as progress, solver_quiet():
        recommended = spatial_ops.recommend(problem, progress=progress, **options)
    plan = _chosen(recommended, args.option)
    save(args.out, plan_csv(plan))
    if args.json:
        explanation = {
            "fewest_possible": recommended.fewest_possible,
            "reasons": plan.reasons.to_dict("records"),
            "harms": plan.harms.to_dict("records"),
            "options": {name: option.measures for name, option in recommended.options.items()},
        }
        print_json(plan_document(plan) | explanation)
        tell(plan.notes)
    else:
        print_plan(plan, as_json=False)
        _print_reasons(plan)
        _print_options(recommended)
    tell([f"Wrote {args.out}"])
    return 0


def _chosen(recommended: Recommendation, option: str | None) -> Recommendation:
    if option is None:
        return recommended
    if option not in recommended.options:
        cause = "the search found no such plan that meets the rules as well, and differs enough from the others"
        others = f"choose from {some(recommended.options)}, or " if recommended.options else ""
        raise refusal("--option", option, cause, f"Nothing was written: {others}leave --option out.")
    return recommended.options[option]


def _print_reasons(plan: Recommendation) -> None:
    names = plan.problem.school_names
    if len(plan.reasons):
        print("\nWhat moves, and why:")
    for flow in plan.reasons.itertuples():
        sender = "no school" if pd.isna(flow.from_school) else names[flow.from_school]
        who = children(flow.students).capitalize() if flow.students else "Land with no students"
        print(f"  {who} from {sender} to {names[flow.to_school]}. {flow.reason}.")
        print(f"      They live {flow.where}." if flow.where and flow.students else f"      Units: {flow.units}")
    if len(plan.harms):
        print("\nSide effects:")
        print(*(f"  {detail}" for detail in plan.harms["detail"]), sep="\n")


def _print_options(recommended: Recommendation) -> None:
    if not recommended.options:
        return
    plans = {recommended.name: recommended} | recommended.options
    table = pd.DataFrame({name: plan.summary(BRIEFLY) for name, plan in plans.items()})
    print("\nOptions (write one with --option NAME):")
    print_table(table)
