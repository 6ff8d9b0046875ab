"""The table of forecast years."""

from typing import Any

import pandas as pd

from spatial_ops.plans.plan import Plan


def first_outside(plan: Plan) -> pd.DataFrame:
    """For each school that is ever outside the band: its row of the first such year."""
    return plan.loads[plan.loads["band"] != "within"].drop_duplicates("school").set_index("school")


def outlook(plans: list[Plan]) -> list[dict[str, Any]]:
    """A row a school, with each plan's years."""
    sides = [(plan.loads, first_outside(plan)["forecast_year"]) for plan in plans]
    return [
        {
            "name": name,
            "plans": [
                {"years": years[years["school"] == school].to_dict("records"), "leaves": first.get(school)}
                for years, first in sides
            ],
        }
        for school, name in zip(plans[0].problem.school_ids, plans[0].problem.names, strict=True)
    ]
