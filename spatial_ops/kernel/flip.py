"""Moving one node to another zone: what it would change, and doing it. Both cost the node's degree."""

from typing import NamedTuple

from spatial_ops.kernel.contiguity import neighbours_are_linked
from spatial_ops.kernel.cost import later_excess, placement, within_cap, zone_terms
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.state import State, add_cut, new_epoch, remove_cut, rescore_zone
from spatial_ops.kernel.zone_sums import count_node


class Flip(NamedTuple):
    node: int
    source: int
    target: int
    source_links: int
    target_links: int
    source_perimeter: float
    target_perimeter: float
    # Changes to the totals of the same names:
    cost: float
    misfit: float
    shape: float
    inverse_shape: float
    excess: float
    moved: float
    breaches: int


@inlined
def price(model: Model, state: State, index: int, target: int) -> Flip:
    node = model.nodes[index]
    terms = model.terms[0]
    source = int(state.zone[index])
    source_border = target_border = 0.0
    source_links = target_links = 0
    for position in range(node.first_arc, node.end_arc):
        arc = model.arcs[position]
        school = state.zone[arc.head]
        is_link = position < node.end_link
        source_border += arc.length * (school == source)
        target_border += arc.length * (school == target)
        source_links += (school == source) & is_link
        target_links += (school == target) & is_link
    old = state.zones[source]
    new = state.zones[target]
    softness = state.totals[0].softness
    source_perimeter = old.perimeter - node.perimeter + 2 * source_border
    target_perimeter = new.perimeter + node.perimeter - 2 * target_border
    later_a = later_b = 0.0
    if model.later.shape[1]:
        later_a = later_excess(model, state.later, source, index, -1.0)
        later_b = later_excess(model, state.later, target, index, 1.0)
    misfit_a, shape_a, excess_a, cost_a = zone_terms(
        model, source, old.attending - node.attending, old.area - node.area, source_perimeter, later_a, softness
    )
    misfit_b, shape_b, excess_b, cost_b = zone_terms(
        model, target, new.attending + node.attending, new.area + node.area, target_perimeter, later_b, softness
    )
    cost = cost_a + cost_b - old.cost - new.cost + terms.cut_links * (source_links - target_links)
    moved = 0.0
    breaches = 0
    if terms.uses_members:
        before = placement(model, index, source)
        after = placement(model, index, target)
        moved = after.moved - before.moved
        breaches = after.breaches - before.breaches
        cost += after.cost - before.cost
    for group in range(model.share_gaps.shape[1]):
        gap = model.share_gaps[index, group]
        left = state.share_gaps[source, group]
        joined = state.share_gaps[target, group]
        cost += terms.diversity * (abs(left - gap) + abs(joined + gap) - abs(left) - abs(joined))
    return Flip(
        index,
        source,
        target,
        source_links,
        target_links,
        source_perimeter,
        target_perimeter,
        cost,
        misfit_a + misfit_b - old.misfit - new.misfit,
        shape_a + shape_b - old.shape - new.shape,
        1 / shape_a + 1 / shape_b - 1 / old.shape - 1 / new.shape,
        excess_a + excess_b - old.excess - new.excess,
        moved,
        breaches,
    )


@inlined
def allowed(model: Model, state: State, flip: Flip) -> bool:
    """Whether the flip keeps locks and the cap, and makes no further forbidden pair."""
    free = not model.nodes[flip.node].locked
    affordable = flip.moved <= 0 or within_cap(model, state.totals[0].moved + flip.moved)
    return free and affordable and flip.breaches <= 0


@inlined
def apply(model: Model, state: State, flip: Flip) -> None:
    node = model.nodes[flip.node]
    totals = state.totals[0]
    state.zone[flip.node] = flip.target
    _resize(model, state, flip.node, flip.source, -1.0, flip.source_perimeter)
    _resize(model, state, flip.node, flip.target, 1.0, flip.target_perimeter)
    for group in range(model.share_gaps.shape[1]):
        state.share_gaps[flip.source, group] -= model.share_gaps[flip.node, group]
        state.share_gaps[flip.target, group] += model.share_gaps[flip.node, group]
    for position in range(node.first_arc, node.end_link):
        arc = model.arcs[position]
        state.scratch[arc.head].splits = 0
        if state.zone[arc.head] == flip.source:
            add_cut(state, arc.link)
        elif state.zone[arc.head] == flip.target:
            remove_cut(state, arc.link)
    if flip.target_links > 1 and not neighbours_are_linked(model, state.zone, flip.node):
        new_epoch(state, flip.target)
    totals.cost += flip.cost
    totals.misfit += flip.misfit
    totals.shape += flip.shape
    totals.inverse_shape += flip.inverse_shape
    totals.excess += flip.excess
    totals.moved += flip.moved
    totals.breaches += flip.breaches
    if totals.journal_length < len(state.zone):
        state.scratch[totals.journal_length].journal = flip.node
    totals.journal_length += 1


@inlined
def _resize(model: Model, state: State, node: int, school: int, sign: float, perimeter: float) -> None:
    count_node(model, state.zones, state.later, node, school, sign)
    state.zones[school].perimeter = perimeter
    rescore_zone(model, state, school)


@outlined
def move(model: Model, state: State, node: int, target: int) -> None:
    """Flip without asking."""
    apply(model, state, price(model, state, node, target))
