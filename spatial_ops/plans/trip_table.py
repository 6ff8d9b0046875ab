"""The trips along the streets, as users get them."""

import pandas as pd

from spatial_ops.findings import refusal
from spatial_ops.plans.problem import Problem
from spatial_ops.settings import SETTINGS_FILE


def trips(problem: Problem) -> pd.DataFrame:
    """A row for each unit and school: unit, school, drive_seconds and walk_m.

    `problem.warnings` names the units whose trips the streets do not give, and which are estimates.
    """
    if not len(found := problem.trips):
        remedy = 'Name an OpenStreetMap extract, or a layer of centre lines, as in file = "streets.osm.pbf".'
        raise refusal(SETTINGS_FILE, "[streets]", "no streets are given", remedy)
    is_own = found["scenario"].isna() & found["school"].isin(problem.school_ids)
    return found.loc[is_own, ["unit", "school", "drive_seconds", "walk_m"]].reset_index(drop=True)
