"""Choosing a group of nodes to move together, so that every label stays connected.

The group is the first entries of `scratch.group`, and its nodes bear the current visit's stamp.
"""

from typing import Any

import numpy as np

from spatial_ops.kernel.contiguity import neighbours_are_linked
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.rng import below
from spatial_ops.recommending.ground import Ground
from spatial_ops.recommending.ledger import Ledger

LARGEST = 60
IMPOSSIBLE = 0
_wide: Any = np.int64  # One type for all node numbers, so that each function is compiled once.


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
def random_neighbour(ground: Ground, ledger: Ledger, index: int) -> int:
    """The node itself if it has none."""
    node = ground.model.nodes[index]
    if node.end_link == node.first_arc:
        return index
    return _wide(ground.model.arcs[node.first_arc + below(ledger, node.end_link - node.first_arc)].head)


@inlined
def _may_join(ground: Ground, ledger: Ledger, node: int) -> bool:
    is_alike = ledger.label[node] == ledger.label[ledger.scratch[0].group]
    return is_alike and ledger.scratch[node].seen < ledger.totals[0].visit and not ground.model.nodes[node].locked


@inlined
def grow_at_random(ground: Ground, ledger: Ledger, tries: int) -> int:
    size = 1
    for _ in range(tries):
        node = random_neighbour(ground, ledger, ledger.scratch[below(ledger, size)].group)
        if _may_join(ground, ledger, node):
            size = _add(ledger, node, size)
    return size


@inlined
def grow_over_its_flow(ground: Ground, ledger: Ledger) -> int:
    """Add all the connected nodes that share both the first one's label and its first label."""
    first_label = ground.first_labels[ledger.scratch[0].group]
    size = 1
    position = 0
    while position < size:
        node = ground.model.nodes[ledger.scratch[position].group]
        position += 1
        for arc in range(node.first_arc, node.end_link):
            head = _wide(ground.model.arcs[arc].head)
            if ground.first_labels[head] == first_label and _may_join(ground, ledger, head) and size < LARGEST:
                size = _add(ledger, head, size)
    return size


@outlined
def with_cut_off(ground: Ground, ledger: Ledger, size: int) -> int:
    """Add what the group's leaving would cut off from the rest of its label. IMPOSSIBLE if that is locked, or large."""
    scratch = ledger.scratch
    label = ledger.label[scratch[0].group]
    if size == ledger.sizes[label] or (
        size == 1 and neighbours_are_linked(ground.model, ledger.label, scratch[0].group)
    ):
        return size
    staying = _mark_staying(ground, ledger, _root(ground, ledger, label, size))
    whole = ledger.sizes[label] - staying
    if whole > LARGEST:
        return IMPOSSIBLE
    position = 0
    while size < whole:
        node = ground.model.nodes[scratch[position].group]
        position += 1
        for arc in range(node.first_arc, node.end_link):
            head = _wide(ground.model.arcs[arc].head)
            if ledger.label[head] == label and scratch[head].seen < ledger.totals[0].visit:
                if ground.model.nodes[head].locked:
                    return IMPOSSIBLE
                size = _add(ledger, head, size)
    return size


@inlined
def _root(ground: Ground, ledger: Ledger, label: int, size: int) -> int:
    """The school's node or, in a detached piece, any that is next to the group."""
    if label < len(ground.baselines):
        return _wide(ground.model.schools[label].anchor)
    root = -1
    for position in range(size):
        node = ground.model.nodes[ledger.scratch[position].group]
        for arc in range(node.first_arc, node.end_link):
            head = _wide(ground.model.arcs[arc].head)
            if ledger.label[head] == label and ledger.scratch[head].seen < ledger.totals[0].visit:
                root = head
    return root


@inlined
def _mark_staying(ground: Ground, ledger: Ledger, root: int) -> int:
    """Stamp the nodes that reach the root without the group, and count them."""
    scratch = ledger.scratch
    visit = ledger.totals[0].visit
    label = ledger.label[root]
    scratch[root].seen = visit + 1
    scratch[0].queue = root
    end = 1
    position = 0
    while position < end:
        node = ground.model.nodes[scratch[position].queue]
        position += 1
        for arc in range(node.first_arc, node.end_link):
            head = _wide(ground.model.arcs[arc].head)
            if ledger.label[head] == label and scratch[head].seen < visit:
                scratch[head].seen = visit + 1
                scratch[end].queue = head
                end += 1
    return end
