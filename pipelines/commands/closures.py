from argparse import Namespace
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pandas as pd

import spatial_ops
from pipelines.commands.common import load, print_json, refuse_input, run_options, tell
from pipelines.commands.printing import plan_document, print_table
from pipelines.commands.progress import progress_bar
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.burden import PUBLIC_BURDEN
from spatial_ops.accounts.gate import Gate
from spatial_ops.closing.choice import Choice
from spatial_ops.closing.closure import Closure
from spatial_ops.closing.finding import Closures
from spatial_ops.closing.screen import PROVEN_OUT
from spatial_ops.findings import refusal
from spatial_ops.goals import goal_of
from spatial_ops.notes import Note
from spatial_ops.onboarding.new_scenario import add_scenario, refuse_shared_settings
from spatial_ops.plans.measures import heading
from spatial_ops.plans.plan import todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.scenarios import closing
from spatial_ops.plans.wording import wording
from spatial_ops.report import closures as words
from spatial_ops.report.content import ShownSet
from spatial_ops.report.plan_csv import guarded_csv, plan_csv, plan_files
from spatial_ops.saving import save

_MOST_LISTED = 1000
_OVERVIEW_ROWS = ("row_displaced", "row_others_moved", "row_savings", "row_rules_broken")
_OVERVIEW = ("min_utilisation", "max_utilisation")


def main(args: Namespace) -> int:
    if args.out is not None and args.out.is_file():
        raise refusal(str(args.out), "--out", "it is a file", "Name a folder.")
    if args.save and (args.close or args.among or args.keep):
        raise refusal("--save", "", "it names the whole set", "Leave out --close, --among and --keep.")
    problem = load(args)
    if args.save:  # Before the search, which is long.
        refuse_shared_settings(args.district, problem.year)
    options = run_options(args, problem, "seed", "effort") | {"workers": args.workers, "max_moved": args.max_moved}
    options |= {"among": args.save, "keep": []} if args.save else {"among": args.among, "keep": args.keep}
    number = _how_many(problem, args.save) if args.save else args.close
    with progress_bar("closures") as progress:
        found = spatial_ops.closures(problem, number, seconds=args.seconds, progress=progress, **options)
    paths = _write(args, found) if args.out else {}
    scenario = _save(args, problem, found.sets[0]) if args.save else None
    sets = _shown_sets(found)
    if args.json:
        print_json(_document(found, sets, paths) | {"scenario": scenario})
        tell(found.notes)
    elif number is None:
        _print_overview(found, sets)
    else:
        _print_sets(sets)
        _print_each(found)
        if scenario is None:
            _print_search(found)
    return 0


def _shown_sets(found: Closures) -> list[ShownSet]:
    burdens = found.public_burdens(Gate([todays_plan(found.choice.problem), *found.shown]))
    nobody = pd.DataFrame(columns=PUBLIC_BURDEN)
    return [ShownSet(Account(one), one.rank, one.is_emptiest, burdens.get(one.name, nobody)) for one in found.shown]


def _how_many(problem: Problem, named: list[str]) -> int:
    choice = Choice.of(problem, named, [])
    if choice.reasons:
        raise refusal("--save", "", wording(problem)(choice.reasons[0]), "Leave it out, or drop the lock.")
    return len(choice.schools)


def _write(args: Namespace, found: Closures) -> dict[str, str]:
    """Returns the path of each plan."""
    level = found.choice.problem.level
    files = plan_files({one.name: one.assignment for one in found.shown}, level)
    paths = {one.name: str(args.out / name) for one, name in zip(found.shown, files, strict=True)}
    files[f"sets_{level}.csv"] = _every_set(found)
    for name in files:
        refuse_input(args.district, args.out / name, "--out")
    for name, data in files.items():
        save(args.out / name, data)
    tell([f"Wrote each plan, and what is known of every set, to {args.out}"])
    return paths


def _every_set(found: Closures) -> bytes:
    parts = (guarded_csv(table.assign(close=table["close"].map(", ".join))) for table in found.screened_by_number())
    first = next(parts, guarded_csv(pd.DataFrame(columns=["close", "verdict"])))
    return b"".join([first, *(part.partition(b"\n")[2] for part in parts)])


def _proven_out(found: Closures) -> Iterator[dict[str, Any]]:
    for table in found.screened_by_number():
        yield from table[table["verdict"].isin(PROVEN_OUT)][:_MOST_LISTED].to_dict("records")


def _save(args: Namespace, problem: Problem, closure: Closure) -> str:
    scenario = closing(problem, closure.close).model_copy(update={"max_moved": args.max_moved})
    wanted = "-".join(["close", *scenario.close])
    name = add_scenario(args.district, problem.year, wanted, scenario, plan_csv(closure), closure.title)
    tell([f"Added [scenarios.{name}], with this plan, to {problem.year}/district.toml. `rezone run` now reports it."])
    tell([f"To adjust or audit it, give `rezone edit` or `rezone audit` the flag --scenario {name}"])
    return name


def _document(found: Closures, sets: list[ShownSet], paths: dict[str, str]) -> dict[str, Any]:
    shown = {one.account.plan.name: one for one in sets}

    def of_set(one: Closure) -> dict[str, Any]:
        own: dict[str, Any] = {
            "close": one.close,
            "name": one.name,
            "plan": paths.get(one.name),
            "is_emptiest": one.is_emptiest,
        }
        tables = {"receivers": one.receivers, "groups": shown[one.name].burden}
        own |= {key: rows.to_dict("records") for key, rows in tables.items()}
        return plan_document(shown[one.name].account) | own | one.figures

    return {
        "sets": list(map(of_set, found.sets)),
        "emptiest": list(map(of_set, found.emptiest)),
        "each": found.each.to_dict("records"),
        "most_closures": found.choice.most_closures,
        "search": dict(zip(found.numbers, _searched(found), strict=True)),
        "proven_out": list(islice(_proven_out(found), _MOST_LISTED)),
        "notes": found.notes,
    }


def _searched(found: Closures) -> tuple[str, ...]:
    return wording(found.choice.problem).each(found.screen_notes)


def _print_sets(sets: list[ShownSet]) -> None:
    for one in sets:
        label = one.account.plan.label
        print(f"{one.account.say(words.title(one, label)) if sets[1:] else label}: {words.headline(one)}")
        print(*(f"  {line}" for line in words.details(one)), sep="\n", end="\n\n")
    print_table(words.side_by_side(sets))


def _print_each(found: Closures) -> None:
    if len(found.each) and len(found.choice.schools) > 1:
        say = wording(found.choice.problem)
        print(f"\n{say(Note('each_school_closed'))}:")
        print_table(words.each_school(found.each, say))
        print(say(Note("singles_are_drafts")))


def _print_search(found: Closures) -> None:
    print("", *_searched(found), *found.notes, *_goal_by_set(found), sep="\n")
    print(f"To make the first a scenario, give only the flag --save {' '.join(map(_quoted, found.sets[0].close))}")


def _goal_by_set(found: Closures) -> Iterator[str]:
    problem = found.choice.problem
    if goal := goal_of(problem):
        values = {one.label: own.value(one.tallies) for one in found.shown if (own := goal_of(one.problem))}
        sets = [Note("goal_in_set", label=label, value=goal.figure(value)) for label, value in values.items()]
        today = goal.figure(goal.value(todays_plan(problem).tallies))
        yield wording(problem)(Note("goal_by_set", goal=goal.subject, today=today, sets=sets))


def _quoted(school: str) -> str:
    return school if school.replace("-", "").replace("_", "").isalnum() else f'"{school}"'


def _print_overview(found: Closures, sets: list[ShownSet]) -> None:
    if sets:
        problem = found.choice.problem
        columns = [*wording(problem).each(map(Note, _OVERVIEW_ROWS)), *(heading(problem, name) for name in _OVERVIEW)]
        print_table(words.side_by_side(sets).T.filter(columns))
        print("", *(f"  {one.label}: {one.title}" for one in found.shown), sep="\n")
        print("\nEach is the best of a quick search, or the emptiest schools. For a thorough one, give --close N.")
    _print_each(found)
    print(*found.notes, sep="\n")
