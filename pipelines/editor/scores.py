"""What the page shows of a plan. Every number is the scorer's, and none is about a demographic group.

A group's share could not be shown safely: move one unit, and the difference gives that unit's count away.
"""

from typing import Any

from spatial_ops.findings import some
from spatial_ops.plans.feeders import small_feeds
from spatial_ops.plans.measure import BRIEFLY
from spatial_ops.plans.plan import Plan

_MOST_LISTED = 60


def headline(plan: Plan) -> dict[str, str]:
    lines = plan.summary(BRIEFLY)
    for year, later in list(plan.measures["forecasts"].items())[-1:]:
        lines[f"Outside the band in {year}"] = str(later["schools_under"] + later["schools_over"])
    return lines


def by_school(plan: Plan) -> list[dict[str, Any] | None]:
    """In the order of the schools; None for one with no zone."""
    rows = plan.loads[["school", "attending", "utilisation", "band"]].to_dict("records")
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


def new_small_feeds(plan: Plan) -> str:
    if not plan.problem.has_today:
        return ""
    feeds = [feed.detail for feed in small_feeds(plan.problem, plan.zone, only_new=True)]
    return f"New small feeds: {some(feeds, 3, '; ')}." if feeds else ""
