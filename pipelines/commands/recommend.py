from argparse import Namespace
from collections.abc import Iterator

import pandas as pd

import spatial_ops
from pipelines.commands.common import (
    check_output,
    load,
    option_of,
    print_json,
    refuse_input,
    run_options,
    tell,
)
from pipelines.commands.frontier import frontier_paths, frontier_plans, goal_document, print_frontier, print_shares
from pipelines.commands.printing import plan_document, print_figures, print_list, print_table
from pipelines.commands.progress import progress_bar
from spatial_ops.accounts.account import Account
from spatial_ops.findings import refusal
from spatial_ops.goals import MOVES, goal_of, stated_goal
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.plans.problem import Problem
from spatial_ops.recommending.recommendation import Recommendation
from spatial_ops.report.changes import Told
from spatial_ops.report.plan_csv import plan_csv
from spatial_ops.saving import save

_PASSED_ON = ("max_moved", "goal", "seconds", "workers")


def main(args: Namespace) -> int:
    check_output(args, ".csv", *(args.after or [])[1:])
    problem = load(args)
    _check_frontier(args, problem)
    options = run_options(args, problem, "seed", "effort") | {name: getattr(args, name) for name in _PASSED_ON}
    if args.after:
        level, name = args.after
        options["after"] = spatial_ops.read_plan(spatial_ops.load(args.district, problem.year, level), name)
    with progress_bar("recommend") as progress:
        recommended = spatial_ops.recommend(problem, progress=progress, **options)
    plan = option_of(recommended, args.option) if args.option else recommended
    save(args.out, plan_csv(plan))
    for path, one in frontier_plans(recommended, args.frontier) if args.frontier else ():
        save(path, plan_csv(one))
        tell([f"Wrote {path}"])
    account = Account(plan)
    goal = goal_of(plan.problem)
    if args.json:
        explanation = {
            "fewest_possible": recommended.fewest_possible,
            "reasons": account.table_of_reasons().to_dict("records"),
            "options": {name: option.measures for name, option in recommended.options.items()},
            "frontier": recommended.frontier.astype(object).where(recommended.frontier.notna()).to_dict("records"),
            "goal": stated_goal(plan.problem)
            and {"name": stated_goal(plan.problem)} | (goal_document(goal, plan) if goal else {}),
        }
        print_json(plan_document(account) | explanation)
        tell(plan.notes)
    else:
        print_figures(account)
        print_list("What moves, and why", list(_flows(account)))
        print_list("Side effects", [account.say(harm.note) for harm in account.harms])
        _print_options(recommended)
        if goal:
            print_frontier(goal, recommended)
        if goal and goal.group:
            print_shares(goal, plan)
    tell([f"Wrote {args.out}"])
    return 0


def _check_frontier(args: Namespace, problem: Problem) -> None:
    if args.frontier is None:
        return
    if (args.goal or stated_goal(problem)) in (None, MOVES):
        raise refusal("--frontier", "", "only a goal other than moves has one", "Give --goal, such as --goal travel.")
    if args.frontier.is_file():
        raise refusal(str(args.frontier), "--frontier", "it is a file", "Name a folder.")
    for path in frontier_paths(args.frontier).values():
        refuse_input(args.district, path, "--frontier", *(args.after or [])[1:])


def _flows(account: Account) -> Iterator[str]:
    for number, flow in enumerate(account.flows, 1):
        told = Told.of(account, flow, number)
        yield f"{told.who} {told.why}"
        yield f"    {told.whence}"


def _print_options(recommended: Recommendation) -> None:
    if not recommended.options:
        return
    plans = {recommended.name: recommended} | recommended.options
    table = pd.DataFrame({name: plan.summary(BRIEFLY) for name, plan in plans.items()})
    print("\nOptions (write one with --option NAME):")
    print_table(table)
