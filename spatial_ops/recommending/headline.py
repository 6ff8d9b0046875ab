"""What makes one plan better than another."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.plans.harms import harms
from spatial_ops.plans.plan import Plan
from spatial_ops.recommending.prices import WORST_SHAPE_LOSS


class Headline(NamedTuple):
    words: str
    form: str
    sign: int  # 1 where lower is better.
    clear: float  # The least gain that is clearly better. For travel, as a share of the plan's own.
    tolerance: float  # The greatest loss that is no worse.


HEADLINES = {
    "schools_changed": Headline("schools changed", "{:.0f}", 1, 1, 0),
    "max_utilisation": Headline("the fullest school", "{:.0%}", 1, 0.02, 0.002),
    "balance": Headline("balance", "{:.1f}", -1, 1.0, 0.1),
    "compactness": Headline("compactness", "{:.1f}", -1, 1.0, 0.1),
    "mean_travel": Headline("mean {}", "", 1, 0.02, 0.002),
    "small_feeds": Headline("small feeds", "{:.0f}", 1, 1, 0),
}
_ROUNDING = 1e-9


def headline_words(name: str, plan: Plan) -> str:
    return HEADLINES[name].words.format(plan.problem.travel_words.noun)


def headline_value(name: str, plan: Plan) -> str:
    write = plan.problem.travel_words if name == "mean_travel" else HEADLINES[name].form.format
    return write(plan.measures[name])


def clear_step(plan: Plan, name: str) -> float:
    return HEADLINES[name].clear * (plan.measures[name] if name == "mean_travel" else 1)


def gains(plan: Plan, others: pd.DataFrame) -> pd.DataFrame:
    """For each row of measures: how much better than the plan it is on each headline, where 1 is clearly better."""
    found = {
        name: headline.sign
        * (plan.measures[name] - others[name].astype(float))
        / max(clear_step(plan, name), _ROUNDING)
        for name, headline in HEADLINES.items()
        if name not in plan.absent
    }
    return pd.DataFrame(found)


def gains_of(other: Plan, plan: Plan) -> pd.DataFrame:
    return gains(plan, pd.DataFrame([other.measures]))


def are_worse(gained: pd.DataFrame) -> pd.DataFrame:
    return gained < [-HEADLINES[name].tolerance / HEADLINES[name].clear - _ROUNDING for name in gained]


def are_clearly_better(gained: pd.DataFrame) -> pd.DataFrame:
    return gained >= 1 - _ROUNDING


def score_better(plan: Plan, others: pd.DataFrame) -> np.ndarray:
    """Which rows of measures move no more students, are clearly better on one headline, and no worse on the rest."""
    gained = gains(plan, others)
    better = are_clearly_better(gained).any(axis=1) & ~are_worse(gained).any(axis=1)
    if plan.problem.has_today:
        better &= others["students_moved"] <= plan.measures["students_moved"] + 1e-6
        better &= others["small_flows"] <= plan.measures["small_flows"]
    return better.to_numpy()


def is_better(other: Plan, plan: Plan) -> bool:
    """It must also break no more rules, and not buy its gains with a grave harm."""
    if not score_better(plan, pd.DataFrame([other.measures]))[0] or len(other.breaches) > len(plan.breaches):
        return False
    return not (harmed := _grave_harms(other)) or harmed <= _grave_harms(plan)


def _grave_harms(plan: Plan) -> int:
    found = harms(plan)
    is_misshapen = (found["kind"] == "compactness") & (found["amount"] > WORST_SHAPE_LOSS)
    return int((found["kind"].isin(["neck", "pieces"]) | is_misshapen).sum())
