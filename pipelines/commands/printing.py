"""A plan's account, in words or as JSON."""

from typing import Any

import pandas as pd

from pipelines.commands.common import print_json, tell
from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.plans.measure import IN_FULL
from spatial_ops.plans.measures import absent_by_reason, heading, utilisation_range, written
from spatial_ops.plans.plan import Plan

MOST_LISTED = 12


def plan_document(account: Account) -> dict[str, Any]:
    plan = account.plan
    about = {"plan": plan.name, "kind": plan.kind, "year": plan.problem.year, "level": plan.problem.level}
    tables = {"breaches": plan.breaches, "zones": plan.zones, "moves": plan.moves, "harms": account.table_of_harms()}
    claims = {"rules_met": not plan.broken, "least_cap": plan.least_cap, "gap": plan.gap}
    told = {"absent": plan.absent, "notes": account.say.each(account.notes)}
    return about | account.figures | claims | {name: rows.to_dict("records") for name, rows in tables.items()} | told


def print_table(table: pd.DataFrame) -> None:
    print(*(f"  {line}" for line in table.to_string().splitlines()), sep="\n")


def print_plan(plan: Plan, as_json: bool) -> None:
    account = Account(plan)
    if as_json:
        print_json(plan_document(account))
        tell(plan.notes)
        return
    print_figures(account)
    print_list("Who moves", [account.say(flow.in_brief) for flow in account.flows if flow.students], MOST_LISTED)
    print_list("Side effects", [account.say(harm.note) for harm in account.harms], MOST_LISTED)


def print_list(title: str, lines: list[str], most: int | None = None) -> None:
    shown = lines[:most]
    if len(shown) < len(lines):
        shown.append(f"and {len(lines) - len(shown):,} more, which --json lists")
    if shown:
        print(f"\n{title}:", *(f"  {line}" for line in shown), sep="\n")


def print_figures(account: Account) -> None:
    plan, problem, say = account.plan, account.problem, account.say
    found = account.figures
    lines = {"Objective (J)": f"{found['objective']:.4f}"} | plan.summary(IN_FULL)
    for name in ("schools_without_zone", "students_with_estimated_trip"):
        if found[name]:
            lines[heading(problem, name)] = written(problem, name, found[name])
    if found["schools_without_zone"]:
        lines["Balance of the schools with a zone"] = written(problem, "balance", found["balance"])
    for year, later in found["forecasts"].items():
        outside = "{schools_under} under the band, {schools_over} over".format(**later)
        lines[f"In {year}"] = f"{say(utilisation_range(later))}; {outside}"
    for group, index in (found["dissimilarity"] or {}).items():
        lines[f"Segregation, {group}"] = f"{index:.3f}"
    print(f"{plan.name}: {problem.settings.name}, {problem.year} {problem.level}")
    print(*(f"  {label:<{max(map(len, lines))}}  {value}" for label, value in lines.items()), sep="\n")
    for reason, names in absent_by_reason(problem).items():
        print(f"  Absent, as {reason}: {', '.join(names)}.")
    told = [*findings.magnets(problem), *account.notes, *findings.lasting(plan), *findings.buses(plan)]
    print("Rules that it breaks:" if plan.broken else "It meets every rule.")
    for line in [*(f"  {breach.rule}: {say(breach.note)}" for breach in plan.broken), *say.each(told)]:
        print(line)
