from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import spatial_ops
from pipelines.commands.common import (
    check_output,
    chosen_plan,
    load,
    print_json,
    progress_bar,
    refuse_input,
    run_options,
    tell,
)
from spatial_ops.auditing.audit import Audit
from spatial_ops.auditing.audited_measures import SCHOOL
from spatial_ops.auditing.moves.sentences import FLOW
from spatial_ops.auditing.verdict import QUESTIONS, caution
from spatial_ops.findings import refusal
from spatial_ops.plans.wording import wording
from spatial_ops.report.plan_csv import other_way_name, plan_csv, plan_files
from spatial_ops.saving import save

_SAMPLED = ["ensemble_median", "percentile", "percentile_error"]
_SHOWN = ["measure", "ensemble", "value", *_SAMPLED, "p_value", "rhat", "ess"]


def main(args: Namespace) -> int:
    if args.out is not None:
        check_output(args, ".csv", args.plan)
    if args.other_ways is not None and args.other_ways.is_file():
        raise refusal(str(args.other_ways), "--other-ways", "it is a file", "Name a folder.")
    problem = load(args)
    plan = chosen_plan(args, problem)
    problem = plan.problem
    options = run_options(args, problem, "seed", "effort")
    tell(plan.notes, "warning: ")
    with progress_bar("audit") as progress:
        audit = spatial_ops.audit(
            problem, plan, measures=args.measures, workers=args.workers, progress=progress, **options
        )
    if args.json:
        print_json(_document(audit))
    else:
        _print(audit)
    if args.out is not None and audit.better_plan is not None:
        save(args.out, plan_csv(audit.better_plan))
        tell([f"Wrote the better plan to {args.out}"])
    elif args.out is not None:
        tell([f"No better plan was found, so {args.out} was not written."])
    if args.other_ways is not None:
        _write_other_ways(args, audit)
    return 0


def _write_other_ways(args: Namespace, audit: Audit) -> None:
    named = {other_way_name(audit.plan.name, *flow): other.assignment for flow, other in audit.other_ways.items()}
    for name, data in plan_files(named, audit.plan.problem.level).items():
        refuse_input(args.district, args.other_ways / name, "--other-ways", args.plan)
        save(args.other_ways / name, data)
        tell([f"Wrote {args.other_ways / name}"])
    if not named:
        tell([f"No move is unusual, so nothing was written in {args.other_ways}."])


def _moves(audit: Audit) -> Iterator[dict[str, Any]]:
    by_flow = dict(list(audit.move_measures.groupby(FLOW)))
    for move in audit.moves.to_dict("records"):
        flow = move.pop("from_school"), move.pop("to_school")
        rows = by_flow.get(flow, audit.move_measures[:0]).drop(columns=FLOW).set_index("measure")
        found = {"unusual": rows.index[rows.pop("unusual").astype(bool)].tolist(), "measures": rows.to_dict("index")}
        units = audit.move_units[(audit.move_units[FLOW] == list(flow)).all(axis=1)]
        other_way = units["unit"][units["in_other_way"]].tolist() if flow in audit.other_ways else None
        yield {"from": flow[0], "to": flow[1]} | move | found | {"other_way": other_way}


def _document(audit: Audit) -> dict[str, Any]:
    by_school = audit.measures["measure"].str.startswith(SCHOOL)
    schools = audit.measures[by_school].set_index("measure").rename(lambda name: name.removeprefix(SCHOOL))
    return {
        "plan": audit.plan.name,
        "broken": audit.broken,
        "improvable": audit.improvable,
        "better": audit.better_plan and audit.better_plan.measures,
        "answers": audit.answers._asdict() | {"moves": audit.moves_answer},
        "moves": list(_moves(audit)),
        "converged": audit.converged,
        "verdict": audit.verdict,
        "measures": audit.measures[~by_school].set_index("measure").to_dict("index"),
        "schools": schools.to_dict("index"),
        "absent": audit.plan.absent,
        "ensembles": audit.ensembles.set_index("ensemble").to_dict("index"),
        "chains": audit.chains.to_dict("records"),
    }


def _print(audit: Audit) -> None:
    print(audit.plan.name)
    for number, (question, answer) in enumerate(zip(QUESTIONS, [*audit.answers, audit.moves_answer], strict=True), 1):
        print(f"\n{number}. {question}\n   {answer}")
    for answer in audit.moves["answer"]:
        print(f"   - {answer}")
    table = audit.measures[~audit.measures["measure"].str.startswith(SCHOOL)].copy()
    table.loc[~table["row_converged"], _SAMPLED] = float("nan")
    print(f"\n{table[_SHOWN].round(3).to_string(index=False, na_rep='-')}")
    cautions = wording(audit.plan.problem).each(caution(audit.measures))
    print(f"No p_value can be under {audit.ensembles['least_p_value'].min():.3f}.", *cautions)
    for row in audit.ensembles.itertuples():
        print(f"\n{row.ensemble}: {row.description} Its p-values are among {row.tested_among}.")
