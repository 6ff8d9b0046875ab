"""How many steps the chains may take, at effort 1. They stop sooner once they have converged, or plainly cannot."""

import math
from enum import Enum

from spatial_ops.auditing.audited_measures import MATCHED, NO_MORE_MOVED
from spatial_ops.auditing.law import Law
from spatial_ops.auditing.reference import Reference

_NEUTRAL_STEPS = 460e6
_MOST_SWEEPS = 400e3  # Of a small district. What does not converge by then seldom does.
_MOST_SMALL_SWEEPS = 22e3
_FEWEST_SMALL_SWEEPS = 8e3  # With fewer, hardly a row converges, so none are taken.
_MOST_ROUNDS, _FEW_ROUNDS = 48, 5
_SHARES = {MATCHED: 0.65, NO_MORE_MOVED: 0.35}  # What the first set leaves passes to the second.


class PercentileBudget(Enum):
    """For the percentiles of one plan. Its p-values are the same under each."""

    NONE = 0.0
    SMALL = 40e6
    FULL = 450e6


def steps_for(reference: Reference, budget: PercentileBudget, effort: float) -> float:
    sweep = reference.law.sweep
    if budget is PercentileBudget.SMALL:
        is_worth_it = budget.value * max(1.0, effort) >= _FEWEST_SMALL_SWEEPS * sweep
        steps = min(budget.value, _MOST_SMALL_SWEEPS * sweep) if is_worth_it else 0.0
    else:
        steps = _for_its_size(reference.law, budget.value)
    return _SHARES[reference.name] * steps * effort


def rounds_for(budget: PercentileBudget, effort: float) -> int:
    """Of the chains among the ways to make one move."""
    return math.ceil(effort * (_MOST_ROUNDS if budget is PercentileBudget.FULL else _FEW_ROUNDS))


def neutral_steps(law: Law, effort: float) -> float:
    return _for_its_size(law, _NEUTRAL_STEPS) * effort


def _for_its_size(law: Law, steps: float) -> float:
    return min(steps, _MOST_SWEEPS * law.sweep)
