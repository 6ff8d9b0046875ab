"""The terms of the cost: those of a zone, and those of a node at a school."""

import math
from typing import NamedTuple

from spatial_ops.kernel.jit import inlined
from spatial_ops.kernel.model import Model
from spatial_ops.plans.measures import TOLERANCE
from spatial_ops.plans.problem import NO_SCHOOL

_SOFT_MISFIT = 0.3


class Placement(NamedTuple):
    """What comes of a node attending a school."""

    moved: float
    breaches: int  # Its units that are barred, or too far away.
    cost: float


@inlined
def zone_terms(
    model: Model, index: int, students: float, area: float, perimeter: float, softness: float
) -> tuple[float, float, float, float]:
    """A zone's misfit, Polsby-Popper score, excess beyond its band, and cost.

    Softness, from 0 to 1, rounds off the kink at a perfect fit and eases the band, so that students can be passed
    through a zone early in an anneal.
    """
    school = model.schools[index]
    terms = model.terms[0]
    utilisation = students * school.per_seat
    misfit = abs(1 - utilisation)
    shape = 4 * math.pi * area / (perimeter * perimeter)
    rounded = math.sqrt(misfit * misfit + (_SOFT_MISFIT * softness) ** 2) if softness else misfit
    cost = terms.misfit * rounded + terms.squared_misfit * (school.target - utilisation) ** 2
    cost += terms.raggedness * (1 - shape)
    excess = max(school.low - utilisation, utilisation - school.high)
    if excess <= TOLERANCE:
        return misfit, shape, 0.0, cost
    penalty = terms.outside * (softness == 0) + terms.excess * excess * (1 - softness + excess)
    return misfit, shape, excess, cost + penalty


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
            dx, dy = member.x - model.schools[school].x, member.y - model.schools[school].y
            distance = math.sqrt(dx * dx + dy * dy)
            travel += member.students * distance
            breaches += distance > member.reach
        for bar in range(member.first_bar, member.end_bar):
            breaches += model.bars[bar] == school
    return Placement(moved, breaches, terms.moved * moved + terms.travel * travel + terms.breach * breaches)


@inlined
def within_cap(model: Model, moved: float) -> bool:
    return moved <= model.terms[0].max_moved
