"""How many steps the chains may take, at effort 1. They stop sooner once they have converged, or plainly cannot."""

from enum import Enum

from spatial_ops.auditing.audited_measures import MATCHED, NO_MORE_MOVED
from spatial_ops.auditing.law import Law
from spatial_ops.auditing.reference import Reference

_NEUTRAL_STEPS = 460e6
_MOST_SWEEPS = 400e3  # Of a small district. What does not converge by then seldom does.
_SHARES = {MATCHED: 0.65, NO_MORE_MOVED: 0.35}  # What the first set leaves passes to the second.


class Budget(Enum):
    """For the percentiles of one plan. Its p-values are the same under each."""

    NONE = 0.0
    SMALL = 40e6
    FULL = 450e6


def steps_for(reference: Reference, budget: Budget, effort: float) -> float:
    if budget is Budget.NONE:
        return 0.0
    return _SHARES[reference.name] * _for_its_size(reference.law, budget.value) * effort


def neutral_steps(law: Law, effort: float) -> float:
    return _for_its_size(law, _NEUTRAL_STEPS) * effort


def _for_its_size(law: Law, steps: float) -> float:
    return min(steps, _MOST_SWEEPS * law.sweep)
