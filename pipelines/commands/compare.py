from argparse import Namespace
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipelines.commands.common import load, print_json, tell, typed_plan
from pipelines.commands.printing import MOST_LISTED, plan_document, print_list, print_table
from pipelines.commands.stored import stored_plans
from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.comparison import Comparison, what_it_does
from spatial_ops.accounts.differences import apart, differences, differing_loads
from spatial_ops.notes import Note
from spatial_ops.plans.measure import IN_FULL
from spatial_ops.plans.names import EXISTING, meant_by
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def main(args: Namespace) -> int:
    problem = load(args)
    found = Comparison(_plans(args, problem))
    for account in found.accounts:
        emptied = [Note("counts_as_open")] if account.figures["schools_without_zone"] else []
        tell([*account.plan.notes, *account.say.each(emptied)], f"{account.plan.name}: ")
    if args.json:
        print_json({"lead": found.lead.name, "plans": [_document(found, one) for one in found.accounts]})
        return 0
    print_table(pd.DataFrame({one.plan.name: _figures(one) for one in found.accounts}).fillna("–"))
    for account in found.accounts:
        _print_account(found, account)
    return 0


def _plans(args: Namespace, problem: Problem) -> list[Plan]:
    """Each goes by what was typed; but a file by its short name, unless another has that too."""
    typed = args.plan if args.plan[1:] else [EXISTING, *args.plan]
    stored = stored_plans(args, problem)
    plans = [stored[own] if (own := meant_by(name, stored)) else typed_plan(args, problem, name) for name in typed]
    uses = Counter(plan.name for plan in plans)
    return [
        plan if Path(name).is_file() and uses[plan.name] == 1 else replace(plan, name=name)
        for plan, name in zip(plans, typed, strict=True)
    ]


def _figures(account: Account) -> pd.Series:
    broken = {account.say(Note("row_rules_broken")): str(account.figures["rules_broken"])}
    return pd.Series(account.plan.summary(IN_FULL) | broken)


def _document(found: Comparison, account: Account) -> dict[str, object]:
    changed = [one._asdict() for one in differences(found.lead, account.plan)]
    return plan_document(account) | found.row(account) | {"differences": changed}


def _print_account(found: Comparison, account: Account) -> None:
    plan, say = account.plan, account.say
    notes = [*what_it_does(account, MOST_LISTED), *findings.lasting(plan), *findings.buses(plan)]
    notes += found.against_the_lead(account)
    print_list(plan.name, list(say.each(notes)))
    if plan is found.lead:
        return
    changed = differences(found.lead, plan)
    print(f"  {say(apart(found.names[found.lead.name], changed))}")
    either = replace(say, names={**found.lead.problem.school_names, **say.names})
    between = f"From {found.lead.name} to {plan.name}"
    print_list(f"{between}, it sends", list(either.each(one.note for one in changed)), MOST_LISTED)
    print_list(f"{between}, the schools go", list(either.each(differing_loads(found.lead, plan))), MOST_LISTED)
