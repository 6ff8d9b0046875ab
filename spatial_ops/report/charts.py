"""The charts, as positions on a scale from 0 to 100 that the template draws."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.accounts.frontier import Frontier
from spatial_ops.arrays import Floats
from spatial_ops.plans.plan import Plan

_BINS = 36


class Scale:
    def __init__(self, values: Any, padding: float = 0.05) -> None:
        low = float(np.nanmin(values))
        high = float(np.nanmax(values))
        margin = padding * (high - low) or padding * abs(high) or 1.0
        self.low = low - margin
        self.high = high + margin

    def __call__(self, value: Any) -> Any:
        return np.round(100 * (np.clip(value, self.low, self.high) - self.low) / (self.high - self.low), 2)

    def ticks(self, most: int = 6) -> list[float]:
        rough = (self.high - self.low) / most
        step = next(size for size in np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough)) if size >= rough)
        return (np.arange(np.ceil(self.low / step), np.floor(self.high / step) + 1) * step + 0.0).round(9).tolist()


def utilisation(today: Plan | None, recommended: Plan) -> dict[str, Any]:
    """A row a school, fullest today first."""
    rows = recommended.zones.dropna(subset="band").set_index("school").rename(columns={"utilisation": "after"})
    rows["before"] = np.nan if today is None else today.zones.set_index("school")["utilisation"]
    scale = Scale([*rows["before"], *rows["after"], rows["band_low"].min(), min(rows["band_high"].max(), 1.5)])
    return {"scale": scale, "rows": rows.sort_values(["before", "after"], ascending=False).to_dict("records")}


def tradeoff(table: pd.DataFrame, today: Plan | None) -> list[dict[str, Any]]:
    """A curve for each measure, from today's plan through the best plan at each cap."""
    if today is None or table["moved_share"].isna().all():
        return []
    points = pd.concat([pd.DataFrame([today.measures]), table.dropna(subset="moved_share").sort_values("max_moved")])
    points = points.assign(outside=points["schools_outside"], fullest=100 * points["max_utilisation"])
    moved = 100 * points["moved_share"].to_numpy(float)
    curves = []
    for column, title in (
        ("outside", "Schools outside the band"),
        ("fullest", "Fullest school, %"),
        ("compactness", "Compactness"),
    ):
        values = points[column].to_numpy(float)
        y = Scale([*values, 0, 3] if column == "outside" else values, 0.1)
        curves.append(
            {"title": title, "x": Scale([*moved, 1]), "y": y, "points": list(zip(moved, values, strict=True))}
        )
    return curves


def frontier(found: Frontier) -> list[dict[str, Any]]:
    """A bar for each step, on a scale that starts at 0."""
    longest = max((step.figure.value for step in found.steps if step.figure.value > 0), default=1.0)
    return [
        {"step": step, "length": round(100 * np.nan_to_num(step.figure.value) / longest, 1)} for step in found.steps
    ]


def histogram(draws: Floats, values: list[float]) -> dict[str, Any]:
    """Bars as (left, width, height), on a scale that also holds the plans' own values."""
    scale = Scale([*draws, *values], 0.08)
    edges = np.linspace(scale.low, scale.high, _BINS + 1)
    heights = np.histogram(draws, edges)[0]
    bars = [
        (scale(left), 100 / _BINS, round(height / heights.max(), 3))
        for left, height in zip(edges, heights, strict=False)
        if height
    ]
    return {"scale": scale, "bars": bars}
