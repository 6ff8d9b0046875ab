"""What each side effect of a plan costs, in students moved. docs/recommend.md explains the choices."""

from typing import NamedTuple

from spatial_ops.plans.problem import Problem

WORST_SHAPE_LOSS = 0.3  # A zone that loses more of its compactness, or gains a neck, has come to grave harm.
BAND_PRICE = 10.0  # For each student outside the band.
_FINEST_GRAIN = 20.0


class Prices(NamedTuple):
    school: float  # For each school changed.
    small_feed: float
    feed: float = 1.0  # For each feed, small or not.
    unit: float = 0.3  # For each unit moved.
    empty_unit: float = 1.2  # On top of that, so that none moves for next to nothing.
    flow: float = 3.0  # For each flow, small or not.
    small_flow: float = 15.0
    swap: float = 20.0  # For two schools that send each other students.
    shape: float = 300.0  # Times the square of the share of its compactness that a zone loses.
    roundness: float = 0.3  # For each point of compactness that a changed zone loses; a gain earns as much.
    travel: float = 1500.0  # Times the square of the share by which a zone's mean distance grows.
    distance: float = 0.15  # For each student, and each zone's radius by which their own trip grows.
    headroom: float = 0.0  # For each student between a school and the range that it aims for; see `load_cost`.
    # For the audit's search, which weighs whole zones, changed or not:
    misfit: float = 0.0  # For each point by which a school is not exactly full.
    raggedness: float = 0.0  # For each point of compactness that a zone lacks.
    metre: float = 0.0  # For each student, and each metre or other measure of their trip.
    grave_harm: float = 10.0  # In broken rules, not students: by default, none is done to meet a rule.


def grain(problem: Problem) -> float:
    """The students of a typical unit. Plans cannot differ by much less, so it sets the scale of small trade-offs."""
    return max(_FINEST_GRAIN, float(problem.students[problem.students > 0].mean()))


def fault_price(problem: Problem) -> float:
    """Of a broken rule: more than any chain of moves that could mend one."""
    return max(3000.0, 5 * problem.students.sum() / len(problem.schools))


def usual_prices(problem: Problem) -> Prices:
    return Prices(school=0.6 * grain(problem), small_feed=0.5 * grain(problem))
