"""Sets of schools to close, in words and figures that a board may read."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from spatial_ops.accounts import findings
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.displacement import Displacement
from spatial_ops.notes import Note
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.plans.measures import utilisation_range
from spatial_ops.plans.plan import todays_plan
from spatial_ops.report.content import ShownSet
from spatial_ops.words.wording import Wording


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


def each_school(each: pd.DataFrame, say: Wording) -> pd.DataFrame:
    """The table of single closures, as it is written. A column with nothing in it is left out."""

    def cells(code: str, column: str) -> pd.Series:
        return each[column].dropna().map(lambda value: say(Note(code, value=value)))

    columns = {
        "row_displaced": cells("as_count", "students_displaced"),
        "row_others_moved": cells("as_count", "others_moved"),
        "row_schools_changed": cells("as_count", "schools_changed"),
        "row_fullest": cells("as_utilisation", "max_utilisation"),
        "row_trip_today": cells("as_trip", "displaced_travel_today"),
        "row_trip_after": cells("as_trip", "displaced_travel"),
        "row_savings": cells("as_count", "savings"),
        "row_rules": pd.Series(say.each(map(outcome, each.itertuples()))),
    }
    table = pd.DataFrame({say(Note(code)): one for code, one in columns.items() if len(one)})
    return table.set_axis(each["name"].tolist()).fillna(say(Note("no_figure")))


def outcome(single: Any) -> Note:
    """Of a row of the single closures. What is proven is kept apart from what was not found."""
    if not single.may_close:
        return Note("stays_open")
    if single.is_impossible:
        return Note("rules_cannot_be_met")
    if pd.isna(single.rules_broken):
        return Note("not_reached")
    return Note("draft_breaks", rules=single.rules_broken) if single.rules_broken else Note("rules_are_met")
