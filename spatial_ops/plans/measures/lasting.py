"""Over what range of enrolment a plan keeps every school in its band, this year and in the forecasts."""

from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.measure import CHANGE, HIGHER, IN_FULL, measure
from spatial_ops.plans.tallies import Tallies


def _range(plan: Tallies) -> tuple[float, float] | tuple[None, None]:
    under, over = plan.margins
    return (under.max(), over.min()) if under.max() <= over.min() + TOLERANCE else (None, None)


@measure("holds down to", CHANGE, shown=IN_FULL, of_ensembles=False)
def holds_from(plan: Tallies) -> float | None:
    """The least change in every count, as a share, at which each school is in its band. Null if none does that"""
    return _range(plan)[0]


@measure("holds up to", CHANGE, better=HIGHER, shown=IN_FULL, of_ensembles=False)
def holds_to(plan: Tallies) -> float | None:
    """The greatest such change"""
    return _range(plan)[1]
