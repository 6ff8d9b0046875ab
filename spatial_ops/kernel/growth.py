"""Giving zones to nodes that have none, and repairing zones in pieces. These leave the totals to `recount`."""

from spatial_ops.arrays import Ints
from spatial_ops.kernel.fronts import new_visit
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.rng import below
from spatial_ops.kernel.state import State

UNZONED = -1


@compiled
def release_detached(model: Model, state: State) -> None:
    """Take the zone from every unlocked node that cannot reach its school within it."""
    totals = state.totals[0]
    scratch = state.scratch
    new_visit(state.totals, state.fronts)
    end = 0
    for school in model.schools:
        scratch[school.anchor].seen = totals.visit
        scratch[end].queue = school.anchor
        end += 1
    position = 0
    while position < end:
        node = scratch[position].queue
        position += 1
        for arc in range(model.nodes[node].first_arc, model.nodes[node].end_link):
            head = model.arcs[arc].head
            if state.zone[head] == state.zone[node] and scratch[head].seen != totals.visit:
                scratch[head].seen = totals.visit
                scratch[end].queue = head
                end += 1
    for node in range(len(state.zone)):
        if scratch[node].seen != totals.visit and not model.nodes[node].locked:
            state.zone[node] = UNZONED


@inlined
def is_stranded(model: Model, state: State, node: int) -> bool:
    """Just after `release_detached`: whether this node was cut off, and is not one that is held apart."""
    has_links = model.nodes[node].end_link > model.nodes[node].first_arc
    return has_links and state.scratch[node].seen != state.totals[0].visit


@compiled
def absorb_unzoned(model: Model, state: State) -> None:
    """Give unzoned nodes, from the outside in and in random order, the zone of a random neighbour."""
    totals = state.totals[0]
    scratch = state.scratch
    new_visit(state.totals, state.fronts)
    waiting = 0
    for node in range(len(state.zone)):
        if state.zone[node] == UNZONED and _neighbouring_zone(model, state, node) != UNZONED:
            scratch[node].seen = totals.visit
            scratch[waiting].queue = node
            waiting += 1
    while waiting:
        pick = below(state, waiting)
        node = scratch[pick].queue
        waiting -= 1
        scratch[pick].queue = scratch[waiting].queue
        state.zone[node] = _neighbouring_zone(model, state, node)
        for arc in range(model.nodes[node].first_arc, model.nodes[node].end_link):
            head = model.arcs[arc].head
            if state.zone[head] == UNZONED and scratch[head].seen != totals.visit:
                scratch[head].seen = totals.visit
                scratch[waiting].queue = head
                waiting += 1


@inlined
def _neighbouring_zone(model: Model, state: State, node: int) -> int:
    chosen = UNZONED
    options = 0
    for arc in range(model.nodes[node].first_arc, model.nodes[node].end_link):
        school = state.zone[model.arcs[arc].head]
        if school >= 0:
            options += 1
            if below(state, options) == 0:
                chosen = school
    return chosen


@outlined
def repair(model: Model, state: State) -> bool:
    """Hand each detached piece to the zones around it. False where a locked node is cut off, which that cannot mend."""
    release_detached(model, state)
    for node in range(len(state.zone)):
        if model.nodes[node].locked and is_stranded(model, state, node):
            return False
    absorb_unzoned(model, state)
    return True


@compiled
def transplant(model: Model, state: State, donor: Ints, taken: Ints) -> bool:
    """Give the schools flagged in `taken` their zones in the donor plan, and repair the rest around them."""
    for node in range(len(state.zone)):
        if taken[donor[node]]:
            state.zone[node] = donor[node]
        elif taken[state.zone[node]]:
            state.zone[node] = donor[node] if below(state, 2) else UNZONED
    return repair(model, state)
