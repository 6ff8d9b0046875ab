"""Choosing a group of nodes to move together, so that every label stays connected.

The group is the first entries of `scratch.group`, and its nodes bear the current visit's stamp.
"""

from spatial_ops.kernel.contiguity import neighbours_are_linked
from spatial_ops.kernel.fronts import REST, new_visit, nodes_cut_off, part_of, size_of, start_beside
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.rng import below
from spatial_ops.recommending.ledger import Ledger
from spatial_ops.recommending.priced_model import PricedModel

LARGEST = 60
IMPOSSIBLE = 0


@inlined
def begin(ledger: Ledger, node: int) -> int:
    new_visit(ledger.totals, ledger.fronts)
    return _add(ledger, node, 0)


@inlined
def _add(ledger: Ledger, node: int, size: int) -> int:
    ledger.scratch[node].seen = ledger.totals[0].visit
    ledger.scratch[size].group = node
    return size + 1


@inlined
def random_neighbour(priced: PricedModel, ledger: Ledger, index: int) -> int:
    """The node itself if it has none."""
    node = priced.model.nodes[index]
    if node.end_link == node.first_arc:
        return index
    return priced.model.arcs[node.first_arc + below(ledger, node.end_link - node.first_arc)].head


@inlined
def _may_join(priced: PricedModel, ledger: Ledger, node: int) -> bool:
    is_alike = ledger.label[node] == ledger.label[ledger.scratch[0].group]
    return is_alike and ledger.scratch[node].seen < ledger.totals[0].visit and not priced.model.nodes[node].locked


@inlined
def grow_at_random(priced: PricedModel, ledger: Ledger, tries: int) -> int:
    size = 1
    for _ in range(tries):
        node = random_neighbour(priced, ledger, ledger.scratch[below(ledger, size)].group)
        if _may_join(priced, ledger, node):
            size = _add(ledger, node, size)
    return size


@inlined
def grow_over_its_flow(priced: PricedModel, ledger: Ledger) -> int:
    """Add all the connected nodes that share both the first one's label and its first label."""
    first_label = priced.first_labels[ledger.scratch[0].group]
    size = 1
    position = 0
    while position < size:
        node = priced.model.nodes[ledger.scratch[position].group]
        position += 1
        for arc in range(node.first_arc, node.end_link):
            head = priced.model.arcs[arc].head
            if priced.first_labels[head] == first_label and _may_join(priced, ledger, head) and size < LARGEST:
                size = _add(ledger, head, size)
    return size


@outlined
def with_cut_off(priced: PricedModel, ledger: Ledger, size: int) -> int:
    """Add what the group's leaving would cut off from the rest of its label. IMPOSSIBLE if that is locked, or large."""
    scratch = ledger.scratch
    label = ledger.label[scratch[0].group]
    if size == ledger.sizes[label] or (
        size == 1 and neighbours_are_linked(priced.model, ledger.label, scratch[0].group)
    ):
        return size
    closed = _search_around(priced, ledger, size)
    staying = _part_of(ledger, _root(priced, ledger, label, size))
    whole = size + closed if staying == REST else ledger.sizes[label] - size_of(ledger.fronts, staying)
    if whole > LARGEST:
        return IMPOSSIBLE
    position = 0
    while size < whole:
        node = priced.model.nodes[scratch[position].group]
        position += 1
        for arc in range(node.first_arc, node.end_link):
            head = priced.model.arcs[arc].head
            if _is_left(ledger, label, head) and _part_of(ledger, head) != staying:
                if priced.model.nodes[head].locked:
                    return IMPOSSIBLE
                size = _add(ledger, head, size)
    return size


@inlined
def _root(priced: PricedModel, ledger: Ledger, label: int, size: int) -> int:
    """The school's node or, in a detached piece, any that is next to the group."""
    if label < len(priced.baselines):
        return priced.model.schools[label].anchor
    root = -1
    for position in range(size):
        node = priced.model.nodes[ledger.scratch[position].group]
        for arc in range(node.first_arc, node.end_link):
            head = priced.model.arcs[arc].head
            if _is_left(ledger, label, head):
                root = head
    return root


@inlined
def _is_left(ledger: Ledger, label: int, node: int) -> bool:
    """Whether the node has this label, and is not in the group."""
    return ledger.label[node] == label and ledger.scratch[node].seen != ledger.totals[0].visit


@inlined
def _search_around(priced: PricedModel, ledger: Ledger, size: int) -> int:
    nodes, arcs = priced.model.nodes, priced.model.arcs
    scratch, fronts, visit = ledger.scratch, ledger.fronts, ledger.totals[0].visit
    started = 0
    for position in range(size):
        started = start_beside(nodes, arcs, ledger.label, scratch, fronts, visit, scratch[position].group, started)
    return nodes_cut_off(nodes, arcs, ledger.label, scratch, fronts, visit, started, len(nodes))


@inlined
def _part_of(ledger: Ledger, node: int) -> int:
    return part_of(ledger.scratch, ledger.fronts, ledger.totals[0].visit, node)
