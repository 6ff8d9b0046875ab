"""Several plans of one level, each with the same account. The command, the report and the packet all give this."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.differences import differences
from spatial_ops.accounts.gate import Gate
from spatial_ops.accounts.versus import Contender, cut_short, verdicts
from spatial_ops.findings import refusal
from spatial_ops.notes import Note
from spatial_ops.plans.plan import Plan


def what_it_does(account: Account, most: int | None) -> Iterator[Note]:
    """Who goes where, each school, and its harms. `most` limits each list."""
    plan = account.plan
    if account.problem.changes:
        yield Note("it_does", changes=account.problem.changes)
    if account.problem.has_today:
        yield from findings.change(plan)
    yield from moves_and_loads(account, most)
    yield from faults(account, most)


def moves_and_loads(account: Account, most: int | None) -> Iterator[Note]:
    if flows := [flow.in_short for flow in account.flows if flow.students]:
        yield Note("who_goes_where", flows=cut_short(flows, most))
        if account.loads:
            yield Note("how_full", loads=cut_short(account.loads, most))


def faults(account: Account, most: int | None) -> Iterator[Note]:
    if broken := findings.breaches(account.plan):
        yield Note("its_breaches", breaches=cut_short(broken, most))
    if account.harms:
        yield Note("its_harms", harms=cut_short([harm.note for harm in account.harms], most))


class Comparison:
    """The first plan is the lead."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        _check(plans)
        self.accounts = list(map(Account, plans))
        indices = Gate(plans).segregation(plans)
        self.verdicts = verdicts(list(map(Contender, self.accounts, indices)))
        self.names: Mapping[str, Note] = {plan.name: Note("a_plan", name=plan.name) for plan in plans}
        self.lead = plans[0]

    def against_the_lead(self, account: Account) -> Iterator[Note]:
        return self.verdicts[account.plan.name].notes(self.names)

    def row(self, account: Account) -> dict[str, Any]:
        verdict = self.verdicts[account.plan.name]
        return {
            "gains": [gap.name for gap in verdict.gains],
            "costs": [gap.name for gap in verdict.costs],
            "beaten_by": verdict.beaten_by,
            "sentence": account.say.paragraph(self.against_the_lead(account)),
            "students_differ": sum(one.students for one in differences(self.lead, account.plan)),
        }


def compare(plans: Sequence[Plan]) -> pd.DataFrame:
    """A row for each plan, by its name: its measures, and what it gains and costs against the first.

    The plans are of one level and year, and their names differ. For example:

        compare([read_plan(problem, "committee"), recommend(problem)])["sentence"]
    """
    found = Comparison(plans)
    rows = [account.figures | found.row(account) for account in found.accounts]
    return pd.DataFrame(rows, pd.Index([plan.name for plan in plans], name="plan"))


def _check(plans: Sequence[Plan]) -> None:
    if len(plans) < 2:
        raise refusal("compare", "", "it needs two plans or more", "Give the lead plan, and then the others.")
    first = plans[0].problem
    for plan in plans:
        problem = plan.problem
        if (problem.year, problem.level) != (first.year, first.level) or not problem.unit_ids.equals(first.unit_ids):
            cause = f'it is not of the same units, level and year as "{plans[0].name}"'
            raise refusal("compare", plan.name, cause, "Give plans of one level and year.")
        if sum(other.name == plan.name for other in plans) > 1:
            raise refusal("compare", plan.name, "two plans have this name", "Give each once, or rename one.")
