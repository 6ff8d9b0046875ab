"""What there is to say of a goal: what each cap buys, and how far apart a group's shares lie."""

from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from spatial_ops.accounts.rounding import Rounded
from spatial_ops.goals import Goal
from spatial_ops.notes import Note
from spatial_ops.plans.names import EXISTING
from spatial_ops.plans.plan import todays_plan


class GoalFigure(NamedTuple):
    """As it may be shown. The value is NaN where it is withheld."""

    value: float
    note: Note


class FrontierStep(NamedTuple):
    cap: float
    plan: str
    students_moved: float
    figure: GoalFigure
    rules_broken: int


class Frontier(NamedTuple):
    subject: Note
    steps: list[FrontierStep]  # Today's plan first.
    notes: list[Note]


def frontier_of(
    goal: Goal, table: pd.DataFrame, cap: float, rounded: Callable[[str], Rounded] | None = None
) -> Frontier:
    """`table` is a recommendation's, and `cap` its own. `rounded` gives a plan's index as it may be published."""

    def figure(plan: str, value: float) -> GoalFigure:
        return (
            GoalFigure(rounded(plan).value, rounded(plan).as_index)
            if rounded
            else GoalFigure(value, goal.figure(value))
        )

    today = todays_plan(goal.problem)
    first = FrontierStep(0.0, EXISTING, 0.0, figure(EXISTING, goal.value(today.tallies)), len(today.broken))
    steps = [
        FrontierStep(row.max_moved, row.plan, row.students_moved, figure(row.plan, row.value), int(row.rules_broken))
        for row in table.dropna(subset="plan").itertuples()
    ]
    if (table["value"] < goal.value(today.tallies)).any():
        notes = list(_what_each_buys(goal, first, steps))
    else:
        notes = [Note("frontier_flat", goal=goal.subject, today=first.figure.note)]
    if too_low := [Note("per_cent", value=100 * one) for one in table["max_moved"][table["plan"].isna()]]:
        notes.append(Note("cap_too_low_for_rules", caps=too_low))
    for floor in table["best_possible"][table["max_moved"] == cap].dropna():
        step = rounded(EXISTING).step if rounded else None
        if step is None or step > 0:  # A floor tells as much of a group as its index does.
            shown = goal.figure(floor) if step is None else Note("group_index", value=floor // step * step)
            notes.append(Note("frontier_floor", cap=100 * cap, value=shown))
    return Frontier(goal.subject, [first, *steps], notes)


def _what_each_buys(goal: Goal, today: FrontierStep, steps: list[FrontierStep]) -> Iterator[Note]:
    distinct = [next(same) for _, same in groupby(steps, lambda step: step.plan)]
    points = [_point(step, is_first=step is steps[0]) for step in distinct]
    yield Note("frontier", goal=goal.subject, today=today.figure.note, points=points)
    if distinct[-1] is not steps[-1]:
        yield Note("frontier_ends")


def _point(step: FrontierStep, is_first: bool) -> Note:
    note = Note("first_point" if is_first else "next_point", cap=100 * step.cap, value=step.figure.note)
    return Note("point_breaks", point=note, rules=step.rules_broken) if step.rules_broken else note


def share_gap(group: str, before: Mapping[str, Rounded], after: Mapping[str, Rounded]) -> Iterator[Note]:
    """From the group's share at each school."""
    shown = [[share for share in shares.values() if share.is_shown] for shares in (before, after)]
    if all(len(shares) > 1 for shares in shown):
        ends = [(min(shares), max(shares)) for shares in shown]
        today, planned = (
            Note("gap_of_shares", points=100 * (high.value - low.value), low=low.as_share, high=high.as_share)
            for low, high in ends
        )
        yield Note("share_gap", group=group, before=today, after=planned)
        if sum(map(len, shown)) < len(before) + len(after):
            yield Note("gap_leaves_out")
