"""Plans as CSV files."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd

from spatial_ops.auditing.moves.sentences import FLOW
from spatial_ops.plans.names import EXISTING
from spatial_ops.plans.plan import Plan
from spatial_ops.report.content import LevelResults

_LONGEST_STEM = 60


def plan_csv(plan: Plan) -> bytes:
    return guarded_csv(plan.assignment)


def other_way_name(plan: str, sender: str, receiver: str) -> str:
    return f"other way {sender} to {receiver} in {plan}"


def drawn_plan_files(plans: pd.DataFrame, proposals: pd.DataFrame, level: str) -> dict[str, bytes]:
    """Of the tables of these names."""
    drawn = plans[~plans["plan"].isin([EXISTING, *proposals["plan"].unique()])]
    return plan_files({name: rows[["unit", "school"]] for name, rows in drawn.groupby("plan", sort=False)}, level)


def other_way_files(level: LevelResults) -> dict[str, bytes]:
    """A plan for each move that the report calls unusual."""
    drawn = {}
    units = level.tables["audit_move_units"]
    for (name, sender, receiver), rows in units.groupby(["plan", *FLOW], sort=False):
        if rows["in_other_way"].any():
            schools = level.accounts[name].plan.assignment.set_index("unit")["school"]
            schools[rows["unit"]] = np.where(rows["in_other_way"], receiver, sender)
            drawn[other_way_name(name, sender, receiver)] = schools.reset_index()
    return plan_files(drawn, level.problem.level)


def plan_files(assignments: dict[str, pd.DataFrame], level: str) -> dict[str, bytes]:
    """Each file has a name that any system allows, and that a proposal may have."""
    files: dict[str, bytes] = {}
    for name, rows in assignments.items():
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:_LONGEST_STEM]
        while f"{stem}_{level}.csv" in files:
            stem += "-2"
        files[f"{stem}_{level}.csv"] = guarded_csv(rows)
    return files


def guarded_csv(table: pd.DataFrame) -> bytes:
    """An id that a spreadsheet would run as a formula gets a leading apostrophe, which rezone's reader takes off."""
    texts = table.select_dtypes(exclude="number")
    guarded = {name: column.map(_guarded, na_action="ignore") for name, column in texts.items()}
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n").encode()


@lru_cache(50_000)
def _guarded(text: str) -> str:
    return re.sub(r"^(?=[=+@]|-(?![\d.]+$))", "'", text)
