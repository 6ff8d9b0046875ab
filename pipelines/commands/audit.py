from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import pandas as pd

import spatial_ops
from pipelines.commands.common import (
    check_output,
    chosen_plan,
    load,
    print_json,
    refuse_input,
    run_options,
    tell,
)
from pipelines.commands.progress import progress_bar
from spatial_ops.auditing.audit import Audit
from spatial_ops.auditing.audited_measures import SCHOOL
from spatial_ops.auditing.moves.sentences import FLOW
from spatial_ops.auditing.neutral import Neutral
from spatial_ops.auditing.rows import QUANTILES, without_unconverged
from spatial_ops.auditing.verdict import QUESTIONS, caution
from spatial_ops.findings import refusal
from spatial_ops.notes import Note
from spatial_ops.plans.names import Kind
from spatial_ops.plans.wording import wording
from spatial_ops.report.plan_csv import other_way_name, plan_csv, plan_files
from spatial_ops.saving import save

_SHOWN = ["measure", "ensemble", "value", *QUANTILES, "percentile", "p_value", "rhat", "ess"]
_SHORTER = {"ensemble_q05": "5%", "ensemble_median": "median", "ensemble_q95": "95%"}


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
    if plan.kind == Kind.EXISTING and len(problem.closed):
        tell([wording(problem)(Note("closed_zone_unplaced"))], "warning: ")
    with progress_bar("audit") as progress:
        audit = spatial_ops.audit(
            problem,
            plan,
            measures=args.measures,
            neutral=args.neutral,
            workers=args.workers,
            progress=progress,
            **options,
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
    better = audit.better_plan
    by_school = audit.measures["measure"].str.startswith(SCHOOL)
    schools = audit.measures[by_school].set_index("measure").rename(lambda name: name.removeprefix(SCHOOL))
    return {
        "plan": audit.plan.name,
        "broken": audit.broken,
        "improvable": audit.improvable,
        "better": better and better.measures | {"moves": better.moves.to_dict("records")},
        "answers": audit.answers._asdict() | {"moves": audit.moves_answer},
        "moves": list(_moves(audit)),
        "converged": audit.converged,
        "verdict": audit.verdict,
        "measures": audit.measures[~by_school].set_index("measure").to_dict("index"),
        "schools": schools.to_dict("index"),
        "absent": audit.plan.absent,
        "ensembles": audit.ensembles.set_index("ensemble").to_dict("index"),
        "chains": audit.chains.to_dict("records"),
        "neutral": audit.neutral and _neutral_document(audit.neutral) | {"answer": audit.neutral_answer},
    }


def _neutral_document(neutral: Neutral) -> dict[str, Any]:
    rows = neutral.measures.set_index("measure")
    by_school = rows[rows["school"].notna()]
    return {
        "converged": neutral.converged,
        "measures": rows[rows["school"].isna()].to_dict("index"),
        "schools": {f"{row['group']}:{row['school']}": row for row in by_school.to_dict("records")},
        "borders": neutral.borders.to_dict("records"),
        "ensembles": neutral.ensemble.set_index("ensemble").to_dict("index"),
        "chains": neutral.chains.to_dict("records"),
    }


def _print(audit: Audit) -> None:
    print(audit.plan.name)
    for number, (question, answer) in enumerate(zip(QUESTIONS, [*audit.answers, audit.moves_answer], strict=True), 1):
        print(f"\n{number}. {question}\n   {answer}")
    for answer in audit.moves["answer"]:
        print(f"   - {answer}")
    say = wording(audit.plan.problem)
    tables = [audit.measures[~audit.measures["measure"].str.startswith(SCHOOL)]]
    ensembles = [audit.ensembles]
    if neutral := audit.neutral:
        print(f"\n5. {say(Note('ask_neutral'))}\n   {audit.neutral_answer}")
        tables.append(neutral.measures[neutral.measures["school"].isna()])
        ensembles.append(neutral.ensemble)
    table = without_unconverged(pd.concat(tables, ignore_index=True))
    print(f"\n{table[_SHOWN].round(3).rename(columns=_SHORTER).to_string(index=False, na_rep='-')}")
    print(*say.each(caution(pd.concat([audit.measures, *tables[1:]], ignore_index=True), audit.ensembles)), sep="\n")
    for row in pd.concat(ensembles).itertuples():
        print(
            f"\n{row.ensemble}: {row.description}",
            say(Note("tested_among", among=row.tested_among, p=row.least_p_value)),
        )
