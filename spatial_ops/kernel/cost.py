"""The terms of the cost: those of a zone, and those of a node at a school."""

import math
from typing import NamedTuple

from spatial_ops.arrays import Floats
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.zone_sums import polsby_popper
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import NO_SCHOOL

_SOFT_MISFIT = 0.3


class Placement(NamedTuple):
    """What comes of a node attending a school."""

    moved: float
    breaches: int  # Its units to which the school is forbidden.
    cost: float


@inlined
def zone_terms(
    model: Model, index: int, attending: float, area: float, perimeter: float, later: float, softness: float
) -> tuple[float, float, float, float]:
    """A zone's misfit, Polsby-Popper score, excess beyond its band, and cost. `later` is its forecasts' excess.

    Softness, from 0 to 1, rounds off the kink at a perfect fit and eases the band, so that students can be passed
    through a zone early in an anneal.
    """
    school = model.schools[index]
    terms = model.terms[0]
    utilisation = attending * school.per_seat + school.base
    misfit = abs(1 - utilisation)
    shape = polsby_popper(area, perimeter)
    rounded = math.sqrt(misfit * misfit + (_SOFT_MISFIT * softness) ** 2) if softness else misfit
    cost = terms.misfit * rounded + terms.squared_misfit * (school.target - utilisation) ** 2
    cost += terms.raggedness * (1 - shape)
    excess = max(school.low - utilisation, utilisation - school.high)
    if later:
        excess = max(excess, 0.0) + later
    if excess <= TOLERANCE:
        return misfit, shape, 0.0, cost
    penalty = terms.outside * (softness == 0) + terms.excess * excess * (1 - softness + excess)
    return misfit, shape, excess, cost + penalty


@outlined
def later_excess(model: Model, attending: Floats, school: int, node: int, sign: float) -> float:
    """Summed over the forecast years, if the zone were to gain this node, or with a sign of -1 to lose it."""
    excess = 0.0
    for year in range(model.later.shape[1]):
        band = model.later_bands[school, year]
        utilisation = (attending[school, year] + sign * model.later[node, year]) * band.per_seat + band.base
        excess += max(band.low - utilisation, utilisation - band.high, 0.0)
    return excess


@inlined
def trip(model: Model, position: int, school: int) -> float:
    if len(model.trips):
        return model.trips[position, school]
    dx = model.members[position].x - model.schools[school].x
    dy = model.members[position].y - model.schools[school].y
    return math.sqrt(dx * dx + dy * dy)


@inlined
def placement(model: Model, index: int, school: int) -> Placement:
    node = model.nodes[index]
    terms = model.terms[0]
    moved = 0.0
    travel = 0.0
    breaches = 0
    for position in range(node.first_member, node.end_member):
        member = model.members[position]
        moved += member.students * ((member.home != school) & (member.home != NO_SCHOOL))
        if terms.uses_distance:
            travel += member.students * trip(model, position, school)
        if len(model.forbidden):
            breaches += model.forbidden[position, school]
    return Placement(moved, breaches, terms.moved * moved + terms.travel * travel + terms.breach * breaches)


@inlined
def within_cap(model: Model, moved: float) -> bool:
    return moved <= model.terms[0].max_moved
