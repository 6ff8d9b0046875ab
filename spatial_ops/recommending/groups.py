"""Choosing a group of nodes to move together, so that every label stays connected.

The group is the first entries of `scratch.group`, and its nodes bear the current visit's stamp.
"""

from spatial_ops.kernel.contiguity import neighbours_are_linked
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.rng import below
from spatial_ops.recommending.ledger import Ledger
from spatial_ops.recommending.priced_model import PricedModel

LARGEST = 60
IMPOSSIBLE = 0
_REST = -1


@inlined
def begin(ledger: Ledger, node: int) -> int:
    ledger.totals[0].visit += 2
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
    closed = _search_around(priced, ledger, label, size)
    staying = _part_of(ledger, _root(priced, ledger, label, size))
    whole = size + closed if staying == _REST else ledger.sizes[label] - scratch[staying].members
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
def _search_around(priced: PricedModel, ledger: Ledger, label: int, size: int) -> int:
    """Search from all the group's neighbours in step, until one front is left. Returns the nodes of those that ran out.

    So the cost is that of the small parts, or of the shortest way round, however large the zone.
    """
    scratch = ledger.scratch
    end = 0
    for position in range(size):
        node = priced.model.nodes[scratch[position].group]
        for arc in range(node.first_arc, node.end_link):
            head = priced.model.arcs[arc].head
            if ledger.label[head] == label and scratch[head].seen < ledger.totals[0].visit:
                scratch[head].members = scratch[head].waiting = 0
                end = _reach(ledger, head, head, end)
    fronts = end
    closed = position = 0
    while fronts > 1:
        node = priced.model.nodes[scratch[position].queue]
        leader = _leader(ledger, scratch[position].queue)
        position += 1
        for arc in range(node.first_arc, node.end_link):
            head = priced.model.arcs[arc].head
            if ledger.label[head] != label:
                continue
            if scratch[head].seen < ledger.totals[0].visit:
                end = _reach(ledger, head, leader, end)
            elif scratch[head].seen > ledger.totals[0].visit:
                fronts -= _merge(ledger, leader, _leader(ledger, head))
        scratch[leader].waiting -= 1
        if not scratch[leader].waiting:
            closed += scratch[leader].members
            fronts -= 1
    return closed


@inlined
def _reach(ledger: Ledger, node: int, leader: int, end: int) -> int:
    scratch = ledger.scratch
    scratch[node].seen = ledger.totals[0].visit + 1
    scratch[node].leader = leader
    scratch[leader].members += 1
    scratch[leader].waiting += 1
    scratch[end].queue = node
    return end + 1


@inlined
def _merge(ledger: Ledger, leader: int, other: int) -> bool:
    """Returns whether they were two fronts."""
    scratch = ledger.scratch
    if other != leader:
        scratch[other].leader = leader
        scratch[leader].members += scratch[other].members
        scratch[leader].waiting += scratch[other].waiting
    return other != leader


@inlined
def _leader(ledger: Ledger, node: int) -> int:
    scratch = ledger.scratch
    while scratch[node].leader != node:
        scratch[node].leader = scratch[scratch[node].leader].leader  # Shortens the way for next time.
        node = scratch[node].leader
    return node


@inlined
def _part_of(ledger: Ledger, node: int) -> int:
    """After the search: the leader of the node's front if that ran out, and otherwise _REST."""
    if ledger.scratch[node].seen < ledger.totals[0].visit:
        return _REST
    leader = _leader(ledger, node)
    return _REST if ledger.scratch[leader].waiting else leader
