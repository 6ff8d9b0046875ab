"""Plans as CSV files."""

import re

import pandas as pd

from spatial_ops.plans.plan import Plan

_LONGEST_STEM = 60


def plan_csv(plan: Plan) -> bytes:
    return _csv(plan.assignment)


def drawn_plan_files(plans: pd.DataFrame, proposals: pd.DataFrame, level: str) -> dict[str, bytes]:
    """Of the tables of these names. Each file has a name that any system allows, and that a proposal may have."""
    files: dict[str, bytes] = {}
    drawn = plans[~plans["plan"].isin(["existing", *proposals["plan"].unique()])]
    for name, rows in drawn.groupby("plan", sort=False):
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:_LONGEST_STEM]
        while f"{stem}_{level}.csv" in files:
            stem += "-2"
        files[f"{stem}_{level}.csv"] = _csv(rows[["unit", "school"]])
    return files


def _csv(assignment: pd.DataFrame) -> bytes:
    """An id that a spreadsheet would run as a formula gets a leading apostrophe, which rezone's reader takes off."""
    guarded = assignment.map(lambda text: re.sub(r"^(?=[=+@]|-(?![\d.]+$))", "'", text), na_action="ignore")
    return guarded.to_csv(index=False, lineterminator="\n").encode()
