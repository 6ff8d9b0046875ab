"""What the page shows of a plan. Every figure is the scorer's, and is written here, so the page rounds none."""

from typing import Any

import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.plans.feeders import new_feeds
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.plans.plan import Plan, todays_plan
from spatial_ops.plans.problem import Problem
from spatial_ops.report.suppression import group_shares

_MOST_LISTED = 60
_MOST_PLANS_SHOWN = 20  # Each is compared with every other.


def headline(plan: Plan) -> dict[str, str]:
    lines = plan.summary(BRIEFLY)
    for year, later in list(plan.measures["forecasts"].items())[-1:]:
        lines[f"Outside the band in {year}"] = str(later["schools_under"] + later["schools_over"])
    return lines


def by_school(plan: Plan) -> list[dict[str, Any] | None]:
    """In the order of the schools; None for one with no zone."""
    full = plan.problem.how_full
    rows = [
        {
            "students": f"{row.attending:,.0f}",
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
    return [
        {"text": one.detail[0].upper() + one.detail[1:], "school": one.school, "units": one.units}
        for one in plan.rarest_first[:_MOST_LISTED]
    ]


def feeds_made(problem: Problem, zone: Ints, before: Ints) -> list[dict[str, Any]]:
    """The small ones first."""
    found = sorted(new_feeds(problem, zone, before), key=lambda feed: not feed.is_small)[:_MOST_LISTED]
    return [{"text": f"{one.detail}{': a small feed' * one.is_small}.", "school": int(one.school)} for one in found]


class GroupShares:
    """Two plans a unit apart would give that unit's counts away. So all that are shown are treated as one report's."""

    def __init__(self, problem: Problem) -> None:
        self.shown = [todays_plan(problem)] if problem.has_today else []

    def of(self, plan: Plan) -> dict[str, Any]:
        plans = [*self.shown, plan]
        by_plan = group_shares([Plan(one.problem, one.zone, str(place)) for place, one in enumerate(plans)])
        *earlier, shares = by_plan.values()
        ids = plan.problem.school_ids
        is_known = pd.Series(
            {school: any(_has_the_zone(one, plan, school) for one in self.shown) for school in shares.index}
        )
        if shares[~is_known].notna().any(axis=None):
            if len(self.shown) < _MOST_PLANS_SHOWN:
                self.shown.append(plan)
            else:
                shares = shares.where(is_known, axis=0)
        today = earlier[0].reindex(shares.index) if plan.problem.has_today else shares
        return {
            "groups": list(shares.columns),
            "rows": [
                {"school": ids.get_loc(school), "cells": list(map(_change, today.loc[school], shares.loc[school]))}
                for school in shares.index
            ],
        }


def _has_the_zone(other: Plan, plan: Plan, school: str) -> bool:
    ours, theirs = (one.zone == one.problem.school_ids.get_indexer([school]) for one in (plan, other))
    return bool((ours == theirs)[plan.problem.students > 0].all())


def _change(before: float, after: float) -> str:
    return " → ".join(dict.fromkeys("*" if pd.isna(share) else f"{share:.0%}" for share in (before, after)))
