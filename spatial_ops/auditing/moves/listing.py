"""Lists every way to make a move, by branch and bound, or gives up if they are many.

The receiver's zone grows a node at a time: a node beside it either goes or stays. Once no undecided node lies beside
it, the rest stay. A branch ends where too many students go, or where the border is already too long.
"""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.auditing.moves.move import GOES, STAYS, Move, TwoZones, WayWindow
from spatial_ops.auditing.moves.walker import note_way
from spatial_ops.kernel.jit import compiled, inlined, outlined

_MOST_WAYS = 20_000
_WORK = 1e8  # Nodes looked at, at effort 1.
_UNDECIDED = 2
_NONE = -1


class _Tree(NamedTuple):
    sides: Ints
    touching: Floats  # By node and side: the length of its border with the nodes of that side.
    links_to_receiver: Ints
    path: Ints  # The nodes decided, in order.
    joined: Flags
    queue: Ints


def listed(move: Move, effort: float) -> Flags | None:
    """A row a way, and a column a free node."""
    nodes = len(move.sides)
    counts = (np.zeros(nodes, np.int64) for _ in range(3))
    sides = np.full(nodes, _UNDECIDED, np.int32)
    tree = _Tree(sides, np.zeros((nodes, 2)), next(counts), next(counts), np.zeros(nodes, bool), next(counts))
    ways = np.zeros((_MOST_WAYS, len(move.zones.free)), bool)
    found = _list(move.zones, move.sides, move.shown, tree, int(_WORK * effort) // nodes, ways)
    return None if found == _NONE else ways[:found]


@compiled
def _list(zones: TwoZones, planned: Ints, window: WayWindow, tree: _Tree, steps: int, ways: Flags) -> int:
    students = border = 0.0
    for node in range(len(planned)):
        if zones.model.nodes[node].locked:
            students += zones.students[node] * planned[node]
            border += _decide(zones, tree, node, planned[node], 1)
    depth = found = 0
    for _ in range(steps):
        node, least, if_all_stay, students_left = _look(zones, tree)
        is_open = border + least <= window.border and window.fewest - students_left <= students <= window.most
        if is_open and node != _NONE:
            tree.path[depth] = node
            depth += 1
            students += zones.students[node]
            border += _decide(zones, tree, node, GOES, 1)
            continue
        fits = is_open and students >= window.fewest and border + if_all_stay <= window.border
        if fits and _is_whole(zones, tree.sides, tree.joined, tree.queue):
            if found == len(ways):
                return _NONE
            note_way(zones, tree.sides, ways, found)
            found += 1
        while depth and tree.sides[tree.path[depth - 1]] == STAYS:
            depth -= 1
            border += _decide(zones, tree, tree.path[depth], STAYS, -1)
        if not depth:
            return found
        node = tree.path[depth - 1]
        students -= zones.students[node]
        border += _decide(zones, tree, node, GOES, -1)
        border += _decide(zones, tree, node, STAYS, 1)
    return _NONE


@inlined
def _decide(zones: TwoZones, tree: _Tree, index: int, side: int, sign: int) -> float:
    """Give a node a side, or with a sign of -1 take it back. Returns the change in the border between decided nodes."""
    node = zones.model.nodes[index]
    tree.sides[index] = side if sign > 0 else _UNDECIDED
    for position in range(node.first_arc, node.end_arc):
        arc = zones.model.arcs[position]
        tree.touching[arc.head, side] += sign * arc.length
        tree.links_to_receiver[arc.head] += sign * (side == GOES and position < node.end_link)
    return sign * tree.touching[index, 1 - side]


@inlined
def _look(zones: TwoZones, tree: _Tree) -> tuple[int, float, float, float]:
    """The node to decide next, which is the most hemmed in of those that could go.

    And of the undecided nodes: the least that they add to the border, what they add if all stay, and their students.
    """
    chosen = _NONE
    most = -1.0
    least = if_all_stay = students = 0.0
    for node in zones.free:
        if tree.sides[node] == _UNDECIDED:
            least += min(tree.touching[node, STAYS], tree.touching[node, GOES])
            if_all_stay += tree.touching[node, GOES]
            students += zones.students[node]
            decided = tree.touching[node, STAYS] + tree.touching[node, GOES]
            if decided > most and (tree.links_to_receiver[node] or not zones.must_join[node, GOES]):
                chosen = node
                most = decided
    return chosen, least, if_all_stay, students


@outlined
def _is_whole(zones: TwoZones, sides: Ints, joined: Flags, queue: Ints) -> bool:
    """Whether each node that must is joined to its side's root. An undecided node stays."""
    nodes = zones.model.nodes
    for node in range(len(sides)):
        joined[node] = False
    for side in (STAYS, GOES):
        queue[side] = zones.roots[side]
        joined[zones.roots[side]] = True
    position = 0
    end = 2
    while position < end:
        node = queue[position]
        position += 1
        for arc in range(nodes[node].first_arc, nodes[node].end_link):
            head = zones.model.arcs[arc].head
            if not joined[head] and (sides[head] == GOES) == (sides[node] == GOES):
                joined[head] = True
                queue[end] = head
                end += 1
    stranded = 0
    for node in range(len(sides)):
        stranded += zones.must_join[node, int(sides[node] == GOES)] and not joined[node]
    return stranded == 0
