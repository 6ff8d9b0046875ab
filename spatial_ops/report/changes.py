"""The recommended plan's changes, by the school that they serve, each with a map zoomed to it."""

from typing import Any

import pandas as pd

from spatial_ops.arrays import Flags
from spatial_ops.plans.plan import Plan
from spatial_ops.report.zoom import Zoom


def changes(plan: Plan, reasons: pd.DataFrame, zoom: Zoom | None) -> list[dict[str, Any]]:
    """The one with the most students is first. Flows are numbered through the level."""
    totals = reasons.groupby("serves")["students"].sum().sort_values(ascending=False, kind="stable")
    found: list[dict[str, Any]] = []
    number = 0
    for school in totals.index:
        flows = reasons[reasons["serves"] == school].to_dict("records")
        for flow in flows:
            number += 1
            flow |= {"number": number, "moving": units_of(plan, flow)}
        found.append({"school": school, "flows": flows, "map": zoom and zoom.on_flows(plan, flows)})
    return found


def units_of(plan: Plan, flow: dict[str, Any]) -> Flags:
    today = plan.problem.units["school"]
    leaving = today.isna() if pd.isna(flow["from_school"]) else today == flow["from_school"]
    return (leaving & (plan.assignment["school"] == flow["to_school"])).to_numpy()
