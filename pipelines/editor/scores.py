"""What the page shows of a plan. Every number is the scorer's, and none is about a demographic group.

A group's share could not be shown safely: move one unit, and the difference gives that unit's count away.
"""

from typing import Any

import numpy as np

from spatial_ops.findings import some
from spatial_ops.plans.breaches import BAND_RULES, band_last
from spatial_ops.plans.feeders import small_feeds
from spatial_ops.plans.pieces import detached
from spatial_ops.plans.plan import Plan

_MOST_LISTED = 60
_OF_SCHOOLS = (*BAND_RULES, "contiguity", "own_unit", "small_feeds")


def headline(plan: Plan) -> dict[str, str]:
    found = plan.measures
    travel = plan.problem.travel_words
    outside = found["schools_under"] + found["schools_over"] + found["schools_without_zone"]
    lines = {
        "Outside the band": f"{outside} of {len(plan.problem.schools)}",
        "Emptiest and fullest": f"{found['min_utilisation']:.0%}, {found['max_utilisation']:.0%}",
    }
    for year, later in list(found["forecasts"].items())[-1:]:
        lines[f"Outside it in {year}"] = str(later["schools_under"] + later["schools_over"])
    forms = {
        "students_moved": ("Students moved", "{students_moved:,.0f} ({moved_share:.1%})"),
        "schools_changed": ("Schools changed", "{schools_changed}"),
        "feeder_splits": ("Splits, small feeds", "{feeder_splits}, {small_feeds}"),
        "walkers_lost": ("Walkers lost", "{walkers_lost:,.0f}"),
    }
    lines |= {label: form.format(**found) for name, (label, form) in forms.items() if found[name] is not None}
    lines[f"Mean {travel.noun}"] = travel(found["mean_travel"])
    lines["Balance, compactness"] = f"{found['balance_all_schools']:.1f}, {found['compactness']:.1f}"
    return lines


def by_school(plan: Plan) -> list[dict[str, Any] | None]:
    """In the order of the schools; None for one with no zone."""
    rows = plan.zones[["school", "attending", "utilisation", "band"]].to_dict("records")
    zones = {row["school"]: row | {"later": []} for row in rows}
    if plan.problem.forecasts:
        for row in plan.forecasts.itertuples():
            zones[row.school]["later"].append({"utilisation": row.utilisation, "band": row.band})
    return [zones.get(school) for school in plan.problem.school_ids]


def broken_rules(plan: Plan) -> list[dict[str, Any]]:
    """Each with its place: a school, some units, or both."""
    problem = plan.problem
    table = band_last(plan.breaches)
    loose = detached(problem, plan.zone) & ~problem.water if (table["rule"] == "contiguity").any() else None
    found = []
    for row in table.head(_MOST_LISTED).itertuples():
        school = problem.school_ids.get_loc(row.place) if row.rule in _OF_SCHOOLS else None
        units = []
        if row.rule == "contiguity":
            allowed = plan.rules.may_stay & (plan.zone == problem.today) if plan.rules else False
            units = np.flatnonzero(loose & ~np.asarray(allowed) & (plan.zone == school)).tolist()
        elif row.rule == "own_unit":
            units = [int(problem.sites[school])]
        elif row.rule == "no_school":
            units = np.flatnonzero((plan.zone < 0) & ~problem.water).tolist()
        elif school is None and row.rule != "max_moved":
            units = [problem.unit_ids.get_loc(row.place)]
        found.append({"text": row.detail[0].upper() + row.detail[1:], "school": school, "units": units})
    return found


def new_small_feeds(plan: Plan) -> str:
    if not plan.problem.has_today:
        return ""
    feeds = [feed.detail for feed in small_feeds(plan.problem, plan.zone, only_new=True)]
    return f"New small feeds: {some(feeds, 3, '; ')}." if feeds else ""
