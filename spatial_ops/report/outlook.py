"""The forecast years, and who attends, for the page."""

from typing import Any

import pandas as pd

from spatial_ops.findings import count
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def by_year(plan: Plan) -> pd.DataFrame:
    """Each zone this year and in each forecast, earliest first."""
    columns = ["school", "name", "forecast_year", "utilisation", "band"]
    return pd.concat([plan.zones.assign(forecast_year=plan.problem.year)[columns], plan.forecasts[columns]])


def first_outside(plan: Plan) -> pd.DataFrame:
    """For each school that is ever outside the band: its row of the first such year."""
    years = by_year(plan)
    return years[years["band"] != "within"].drop_duplicates("school").set_index("school")


def outlook(plans: list[Plan]) -> list[dict[str, Any]]:
    """A row a school, with each plan's years."""
    problem = plans[0].problem
    if not problem.forecasts:
        return []
    sides = [(by_year(plan), first_outside(plan)["forecast_year"]) for plan in plans]
    return [
        {
            "name": name,
            "plans": [
                {"years": years[years["school"] == school].to_dict("records"), "leaves": first.get(school)}
                for years, first in sides
            ],
        }
        for school, name in problem.school_names.items()
    ]


def outlook_finding(today: Plan | None, best: Plan) -> str:
    last = best.problem.forecasts[-1].year
    sentences = []
    for plan, subject in ((today, "today's plan"), (best, "the recommended plan")):
        if plan is None or (plan is best and today is not None and (best.zone == today.zone).all()):
            continue
        later = plan.forecasts[plan.forecasts["band"] != "within"].drop_duplicates("school")
        if later.empty:
            sentences.append(f"Under {subject}, every school is in the band in each forecast year up to {last}.")
        else:
            first = first_outside(plan).loc[later["school"].iloc[0]]
            sentences.append(
                f"Under {subject}, {count(len(later), 'school')} will be outside the band by {last}, "
                f"starting with {first['name']} ({first['utilisation']:.0%} in {first['forecast_year']})."
            )
    return " ".join(sentences)


def attendance_sentence(problem: Problem) -> str:
    if not problem.follows_attendance:
        return ""
    low, high = (f"{rate:.0%}" for rate in (problem.seats.capture.min(), problem.seats.capture.max()))
    return (
        f"Utilisation counts who attends: each school keeps its own share of the students in its zone "
        f"({low if low == high else f'{low} to {high}'}), plus as many from elsewhere as today "
        f"({problem.seats.transfers.sum():,.0f} in all), whatever the plan and the year."
    )
