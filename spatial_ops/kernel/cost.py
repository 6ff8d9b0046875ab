"""The terms of the cost: those of a zone, and those of a node at a school."""

import math

from spatial_ops.kernel.jit import inlined
from spatial_ops.kernel.model import Model
from spatial_ops.plans.measures import TOLERANCE
from spatial_ops.plans.problem import NO_SCHOOL


@inlined
def zone_terms(
    model: Model, index: int, students: float, area: float, perimeter: float
) -> tuple[float, float, float, float]:
    """A zone's misfit, Polsby-Popper score, excess beyond its band, and cost."""
    school, terms = model.schools[index], model.terms[0]
    utilisation = students * school.per_seat
    misfit = abs(1 - utilisation)
    shape = 4 * math.pi * area / (perimeter * perimeter)
    cost = terms.misfit * misfit + terms.squared_misfit * (school.target - utilisation) ** 2
    cost += terms.raggedness * (1 - shape)
    excess = max(school.low - utilisation, utilisation - school.high)
    if excess <= TOLERANCE:
        return misfit, shape, 0.0, cost
    return misfit, shape, excess, cost + terms.outside + terms.excess * excess * (1 + excess)


@inlined
def placement(model: Model, index: int, school: int) -> tuple[float, int, float]:
    """With a node at a school: the students moved, the units barred or too far away, and the cost."""
    node, terms = model.nodes[index], model.terms[0]
    moved, travel, breaches = 0.0, 0.0, 0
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
    return moved, breaches, terms.moved * moved + terms.travel * travel + terms.breach * breaches


@inlined
def within_cap(model: Model, moved: float) -> bool:
    return moved <= model.terms[0].max_moved
