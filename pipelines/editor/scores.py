"""What the page shows of a plan. Every figure is the scorer's, and is written here, so the page rounds none."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatial_ops.accounts.gate import Gate
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.arrays import Flags, Ints
from spatial_ops.notes import Note
from spatial_ops.plans.feeders import new_feeds
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.plans.places import place_in_words
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.wording import wording
from spatial_ops.recommending.single_moves import relieving_moves
from spatial_ops.report.labels import short_name
from spatial_ops.words.wording import Wording, capital

_MOST_LISTED = 60
_MOST_PLANS_SHOWN = 20  # Each is compared with every other.


def headline(plan: Plan) -> dict[str, str]:
    lines = plan.summary(BRIEFLY)
    for year, later in list(plan.measures["forecasts"].items())[-1:]:
        lines[f"Outside the band in {year}"] = str(later["schools_under"] + later["schools_over"])
    return lines


def by_school(plan: Plan) -> list[dict[str, Any] | None]:
    """In the order of the schools; None for one with no zone."""
    full = wording(plan.problem).full
    rows = [
        {
            "students": f"{row.students:,.0f}",
            "utilisation": row.utilisation,
            "full": full(row.utilisation),
            "band": row.band,
        }
        for row in plan.loads.itertuples()
    ]
    schools = len(plan.problem.schools)
    return [
        rows[school] | {"later": rows[school + schools :: schools]} if units else None
        for school, units in enumerate(plan.tallies.units)
    ]


def broken_rules(plan: Plan) -> list[dict[str, Any]]:
    say = wording(plan.problem)
    return [
        {"text": capital(say(one.note)), "school": one.school, "units": one.units}
        for one in plan.rarest_first[:_MOST_LISTED]
    ]


def feeds_made(problem: Problem, zone: Ints, before: Ints) -> list[tuple[int, Note]]:
    """Each with its school. The small ones come first."""
    found = sorted(new_feeds(problem, zone, before), key=lambda feed: not feed.is_small)[:_MOST_LISTED]
    return [(int(one.school), Note("small_feed_made" if one.is_small else "plainly", clause=one.note)) for one in found]


def cautions(plan: Plan) -> Iterator[Note]:
    """For whoever saves it."""
    if unplaced := plan.problem.students[plan.zone < 0].sum():
        yield Note("leaves_students_out", students=unplaced)
    if plan.broken:
        yield Note("breaks_rules_in_places", number=len(plan.broken))


def of_plan(plan: Plan) -> dict[str, Any]:
    problem = plan.problem
    say = wording(problem)
    feeds = feeds_made(problem, plan.zone, problem.today) if problem.has_today else []
    return {
        "headline": headline(plan),
        "schools": by_school(plan),
        "broken": broken_rules(plan),
        "brokenCount": len(plan.broken),
        "cautions": say.paragraph(cautions(plan)),
        "feeds": [{"text": say(note), "school": school} for school, note in feeds],
    }


def relief(plan: Plan, school: int, locked: Flags) -> list[dict[str, Any]]:
    problem = plan.problem
    found = []
    for unit, moved in relieving_moves(plan, school, locked):
        target = int(moved.zone[unit])
        ours, theirs = map(wording(problem).full, moved.tallies.utilisation[[school, target]])
        students = wording(problem).children(problem.students[unit])
        where = place_in_words(problem, np.array([unit]))
        who = students.capitalize() if where else f"{problem.unit_ids[unit]} ({students})"
        text = f"{who} to {short_name(problem.names[target])}: then {ours} here, {theirs} there"
        found.append({"unit": unit, "school": target, "text": text, "where": where})
    return found


class GroupShares:
    """Two plans a unit apart would give that unit's counts away. So all that are shown are treated as one report's."""

    def __init__(self, problem: Problem) -> None:
        self.today = [todays_plan(problem)] if problem.has_today else []
        self.shown: list[Plan] = []
        self.gate: Gate | None = None

    def of(self, plan: Plan) -> dict[str, Any]:
        gate = Gate([*self.today, *self.shown, plan], self.gate.given if self.gate else None)
        today = gate.zones(self.today[0], is_todays=True) if self.today else {}
        known = len(gate.given)
        if len(self.shown) == _MOST_PLANS_SHOWN:
            gate.close()
        zones = gate.zones(plan)
        if any(figure.rounded.is_shown for figure in list(gate.given.values())[known:]):
            self.shown.append(plan)
        self.gate = gate
        say = wording(plan.problem)
        groups = list(plan.problem.groups)
        rows = [
            {
                "school": plan.problem.school_ids.get_loc(school),
                "cells": [_change(say, today.get(school, shares)[group], shares[group]) for group in groups],
            }
            for school, shares in zones.items()
        ]
        return {"groups": groups, "rows": rows}


def _change(say: Wording, before: Rounded, after: Rounded) -> str:
    return " → ".join(dict.fromkeys(say(share.as_share) for share in (before, after)))
