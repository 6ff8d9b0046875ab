"""What each side effect of a plan costs, in students moved. docs/method-search.md explains the choices."""

from typing import NamedTuple

from spatial_ops.goals import MOVES, Goal, stated_goal
from spatial_ops.plans.problem import Problem

WORST_SHAPE_LOSS = 0.3  # A zone that loses more of its compactness, or gains a neck, has come to grave harm.
BAND_PRICE = 10.0  # For each student outside the band.
_SMALLEST_TYPICAL_UNIT = 20.0
_A_LITTLE = 0.01
# By key of [recommend] prices.
_SIDE_EFFECTS = {
    "school_changed": "school", "feed": "feed", "small_feed": "small_feed", "flow": "flow", "small_flow": "small_flow",
    "swap": "swap", "unit_moved": "unit", "empty_unit": "empty_unit", "compactness_point": "roundness",
    "compactness_loss": "shape", "travel_growth": "travel", "longer_trip": "distance",
}  # fmt: skip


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
    # For the goals:
    share_gap: float = 0.0  # Times the gap between a zone's share of the group and its share of the rest.
    split: float = 0.0  # For each school that feeds several.
    piece: float = 0.0  # For each detached piece.
    stake: float = 0.0  # More than a goal could gain. It is added to the price of a broken rule.
    grave_harm: float = 10.0  # In broken rules, not students: by default, none is done to meet a rule.


def typical_unit(problem: Problem) -> float:
    """The students of a typical unit. Plans cannot differ by much less, so it sets the scale of small trade-offs."""
    return max(_SMALLEST_TYPICAL_UNIT, float(problem.students[problem.students > 0].mean()))


def fault_price(problem: Problem) -> float:
    """Of a broken rule: more than any chain of moves that could mend one."""
    return max(3000.0, 5 * problem.students.sum() / len(problem.schools))


def usual_prices(problem: Problem) -> Prices:
    """With those that the settings give."""
    prices = Prices(school=0.6 * typical_unit(problem), small_feed=0.5 * typical_unit(problem))
    if stated_goal(problem) == MOVES:
        prices = for_moves_alone(prices)
    stated = problem.settings.recommend.prices.model_dump(exclude_none=True)
    return prices._replace(**{_SIDE_EFFECTS[key]: price for key, price in stated.items()})


def for_moves_alone(prices: Prices) -> Prices:
    """A unit still costs a little, so that no empty one moves for nothing."""
    return scaled(prices, 0.0)._replace(unit=_A_LITTLE)


def scaled(prices: Prices, factor: float) -> Prices:
    """Each side effect's."""
    return prices._replace(**{name: factor * getattr(prices, name) for name in _SIDE_EFFECTS.values()})


def toward(goal: Goal, worth: float, value: float, prices: Prices) -> Prices:
    """`value` is the goal's, in the plan that the search starts from."""
    return prices._replace(**goal.prices(worth), stake=worth * value)
