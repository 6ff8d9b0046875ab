"""What makes one plan better than another."""

import numpy as np
import pandas as pd

from spatial_ops.accounts.harms import harms
from spatial_ops.goals import goal_of
from spatial_ops.plans.measure import TRIP
from spatial_ops.plans.measures import MEASURES
from spatial_ops.plans.plan import Plan
from spatial_ops.recommending.prices import WORST_SHAPE_LOSS

HEADLINES = {name: one.headline for name, one in MEASURES.items() if one.headline}
_ROUNDING = 1e-9
_GRAVE_ABOVE = {"compactness": WORST_SHAPE_LOSS, "travel": 0.5}  # Shares of a zone's own figure today.


def clear_step(plan: Plan, name: str) -> float:
    return max(_ROUNDING, HEADLINES[name].clear * (plan.measures[name] if MEASURES[name].unit is TRIP else 1))


def gains(plan: Plan, others: pd.DataFrame) -> pd.DataFrame:
    """For each row of measures: how much better than the plan it is on each headline, where 1 is clearly better."""
    found = {
        name: MEASURES[name].better * (plan.measures[name] - others[name].astype(float)) / clear_step(plan, name)
        for name in HEADLINES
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
    """It must also break no more rules, do as well on any goal, and not buy its gains with a grave harm."""
    if not score_better(plan, pd.DataFrame([other.measures]))[0] or len(other.broken) > len(plan.broken):
        return False
    if (goal := goal_of(plan.problem)) and goal.value(other.tallies) > goal.value(plan.tallies) + _ROUNDING:
        return False
    return not (harmed := _grave_harms(other)) or harmed <= _grave_harms(plan)


def _grave_harms(plan: Plan) -> int:
    return sum(
        harm.kind in ("neck", "pieces") or harm.amount > _GRAVE_ABOVE.get(harm.kind, np.inf) for harm in harms(plan)
    )
