"""The trips to school."""

from spatial_ops.arrays import Floats, at_own_school
from spatial_ops.plans.measure import BRIEFLY, IN_FULL, METRES, STUDENTS, TRIP, Headline, measure
from spatial_ops.plans.problem import Problem
from spatial_ops.plans.tallies import Tallies


def _without_coordinates(problem: Problem) -> str | None:
    return None if problem.has_coordinates else "the units have no coordinates"


def _without_trips(problem: Problem) -> str | None:
    return None if problem.has_travel else _without_coordinates(problem)


def _without_walkers(problem: Problem) -> str | None:
    return None if problem.walkers.any() else "no walk zones are given for today's schools"


@measure("mean distance", METRES, absent=_without_coordinates, is_side_effect=lambda problem: not problem.routes)
def mean_distance_m(plans: Tallies) -> Floats:
    """Straight line from a unit's centre to its school, weighted by students"""
    return (plans.distances * plans.problem.students).sum(axis=-1) / plans.zoned.sum(axis=-1)


@measure("longest distance", METRES, absent=_without_coordinates)
def longest_distance_m(plans: Tallies) -> Floats:
    """The longest such line from a unit with students"""
    return (plans.distances * (plans.problem.students > 0)).max(axis=-1)


@measure(
    "mean {travel}",
    TRIP,
    absent=_without_trips,
    shown=BRIEFLY,
    headline=Headline(0.02, 0.002),
    is_side_effect=lambda problem: bool(problem.routes),
)
def mean_travel(plans: Tallies) -> Floats:
    """The mean trip: by the `travel` table, in its measure; or by `[streets]`, in seconds; or as `mean_distance_m`"""
    return (plans.trips * plans.problem.students).sum(axis=-1) / plans.zoned.sum(axis=-1)


@measure("longest {travel}", TRIP, absent=_without_trips, shown=IN_FULL)
def longest_travel(plans: Tallies) -> Floats:
    """The longest such trip from a unit with students"""
    return (plans.trips * (plans.problem.students > 0)).max(axis=-1)


@measure("students with an estimated trip", STUDENTS, of_ensembles=False)
def students_with_estimated_trip(plan: Tallies) -> float:
    """Those whose trip the `travel` table, or the streets, do not give"""
    routes = plan.problem.routes
    return 0.0 if routes is None else plan.problem.students @ at_own_school(routes.is_estimated, plan.zone)


@measure(
    "walkers lost",
    STUDENTS,
    absent=_without_walkers,
    shown=BRIEFLY,
    is_side_effect=lambda problem: not problem.settings.rules.keep_walkers,
)
def walkers_lost(plans: Tallies) -> Floats:
    """Students who can walk to today's school, and not to the plan's"""
    return plans.walkers_lost.sum(axis=-1)
