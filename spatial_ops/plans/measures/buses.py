"""Who lives beyond walking reach of their school. It is a count of riders, and no routing."""

from spatial_ops.plans.measure import BRIEFLY, IN_FULL, MONEY, STUDENTS, measure
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies


def _without_reach(problem: Problem) -> str | None:
    if problem.needs_a_bus is not None:
        return None
    return "no walking reach is given" if problem.reach_m is None else "the units have no coordinates"


def _with_cost(problem: Problem) -> bool:
    return problem.settings.costs.bus_rider is not None


def _without_cost(problem: Problem) -> str | None:
    return _without_reach(problem) if _with_cost(problem) else "no cost of a bus rider is given"


@measure("bus riders", STUDENTS, absent=_without_reach, shown=BRIEFLY, of_ensembles=False)
def bus_riders(plan: Tallies) -> float:
    """Students whose zone's school is beyond walking reach. Transfers are not among them, as their homes are unknown"""
    return float(plan.problem.students @ plan.rides)


@measure("bus cost a year", MONEY, absent=_without_cost, shown=IN_FULL, is_telling=_with_cost, of_ensembles=False)
def bus_cost(plan: Tallies) -> float:
    """`bus_riders` x `[costs] bus_rider`"""
    return bus_riders(plan) * plan.problem.settings.costs.bus_rider
