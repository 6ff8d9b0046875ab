"""A zone's running sums. The kernel's `State` and the ledger of `recommend` both keep them with these."""

import math

from spatial_ops.arrays import Floats, Ints, Records
from spatial_ops.kernel.jit import inlined
from spatial_ops.kernel.model import Model


@inlined
def count_node(model: Model, zones: Records, later: Floats, index: int, school: int, sign: float) -> None:
    """Add a node's area, and who attends from it in each year, to a zone's. A sign of -1 takes them off."""
    zones[school].attending += sign * model.nodes[index].attending
    zones[school].area += sign * model.nodes[index].area
    for year in range(later.shape[1]):
        later[school, year] += sign * model.later[index, year]


@inlined
def border_with(model: Model, zone: Ints, index: int, school: int) -> float:
    """The length that a node shares with a zone."""
    length = 0.0
    for arc in range(model.nodes[index].first_arc, model.nodes[index].end_arc):
        length += model.arcs[arc].length * (zone[model.arcs[arc].head] == school)
    return length


@inlined
def polsby_popper(area: float, perimeter: float) -> float:
    return 4 * math.pi * area / (perimeter * perimeter)
