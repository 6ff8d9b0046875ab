"""The tables of demographic groups. A table that is mostly hidden tells nothing, so such a group gets a sentence."""

from typing import Any

import pandas as pd

from spatial_ops.plans.plan import Plan
from spatial_ops.privacy import is_small
from spatial_ops.report.content import LevelResults
from spatial_ops.report.suppression import shares_of_the_moved

_LEAST_SHOWN = 0.5


def by_school(level: LevelResults, plans: list[Plan]) -> dict[str, Any]:
    """`columns` are by group and plan, each with a share for each school."""
    columns: dict[tuple[str, str], pd.Series] = {}
    for group in level.problem.groups:
        shares = {plan.name: level.shares[plan.name][group] for plan in plans}
        columns |= {(group, name): own for name, own in shares.items() if own.notna().mean() >= _LEAST_SHOWN}
    shown = {group for group, _ in columns}
    table = pd.DataFrame(columns)
    return {
        "table": table.dropna(how="all"),
        "groups_left_out": [group for group in level.problem.groups if group not in shown],
        "schools_left_out": int(table.isna().all(axis=1).sum()),
    }


def effects(level: LevelResults, plan: Plan) -> pd.DataFrame:
    """By group: its share of the district and of those who move, and its segregation before and after."""
    problem = plan.problem
    everyone = problem.students.sum()
    threshold = problem.settings.report.suppress_below
    totals = pd.Series({group: counts.sum() for group, counts in problem.groups.items()}, dtype=float)
    today, planned = (
        level.rows("segregation", name).set_index("group")["dissimilarity"] for name in ("existing", plan.name)
    )
    district = (totals / everyone).mask(is_small(totals, everyone, threshold))
    figures = {"district": district, "moved": shares_of_the_moved(plan), "today": today}
    return pd.DataFrame(figures | {"planned": planned}).reindex(district.sort_values(ascending=False).index)
