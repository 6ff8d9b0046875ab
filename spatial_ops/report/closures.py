"""Sets of schools to close, in words and figures that a board may read."""

from collections.abc import Iterator, Sequence

import pandas as pd

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.displacement import Displacement
from spatial_ops.notes import Note
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.plans.measures import utilisation_range
from spatial_ops.plans.plan import todays_plan
from spatial_ops.report.content import ShownSet


def side_by_side(sets: Sequence[ShownSet]) -> pd.DataFrame:
    """A column for today and for each set, and a row for each figure."""
    today = Account(todays_plan(sets[0].account.problem))
    columns = {today.title: _of_plan(today)}
    for account, *_ in sets:
        rows = {account.say(label): account.say(value) for label, value in _of_closure(_displaced(account))}
        columns[account.plan.label] = rows | _of_plan(account)
    labels = dict.fromkeys(label for column in reversed(columns.values()) for label in column)
    return pd.DataFrame(columns).reindex(list(labels)).fillna(today.say(Note("no_figure")))


def _displaced(account: Account) -> Displacement:
    assert account.displacement
    return account.displacement


def _of_closure(displaced: Displacement) -> Iterator[tuple[Note, Note]]:
    problem = displaced.plan.problem.reopened
    figures = displaced.figures
    counts = {
        "row_displaced": displaced.students,
        "row_from_elsewhere": figures["transfers_displaced"] if problem.transfers.by_school.any() else None,
        "row_residents": figures["residents_displaced"] if problem.follows_attendance else None,
        "row_others_moved": displaced.others_moved,
    }
    yield from ((Note(code), Note("as_count", value=value)) for code, value in counts.items() if value is not None)
    for code, trip in zip(("row_trip_today", "row_trip_after"), displaced.trips or (), strict=False):
        yield Note(code), Note("as_trip", value=trip)
    if problem.schools["cost"].notna().any():
        savings = displaced.savings
        yield Note("row_savings"), Note("not_known") if savings is None else Note("as_count", value=savings)


def _of_plan(account: Account) -> dict[str, str]:
    say = account.say
    lines = account.plan.summary(BRIEFLY)
    for year, later in account.figures["forecasts"].items():
        lines[say(Note("row_utilisation_in", year=year))] = say(utilisation_range(later))
    return lines | {say(Note("row_rules_broken")): str(account.figures["rules_broken"])}


def title(one: ShownSet, plain: Note | str) -> Note:
    return Note("the_emptiest_too" if one.is_emptiest and one.rank else "together", notes=plain)


def headline(one: ShownSet) -> str:
    return one.account.say.paragraph(findings.closure(one.account, _displaced(one.account)))


def details(one: ShownSet) -> tuple[str, ...]:
    account = one.account
    notes = [findings.receivers(_displaced(account)), *findings.burden(one.burden), *account.problem.assumptions]
    return account.say.each(notes)
