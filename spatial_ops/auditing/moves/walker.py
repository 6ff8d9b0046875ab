"""A way that changes one node at a time, with its running totals."""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.auditing.moves.move import GOES, Move, TwoZones
from spatial_ops.kernel.contiguity import fronts_meet, neighbours_are_linked
from spatial_ops.kernel.fronts import new_fronts
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import record
from spatial_ops.kernel.state import SCRATCH

_HIDDEN = 2  # In place of a side, for a moment.

TOTALS = record(students="f8", border="f8", rung="i8", frontier_size="i8", visit="i8", random="u8")


class FlippingWay(NamedTuple):
    sides: Ints
    growth: Floats  # By node: what its flip would add to the border.
    links_across: Ints
    frontier: Ints  # The free nodes that could change side, in no order.
    slot: Ints  # Each node's place there, or -1.
    queue: Ints
    scratch: Records
    fronts: Ints
    totals: Records


def new_walker(move: Move, seed: int, gives_back: bool) -> FlippingWay:
    """At the plan's way or, with `gives_back`, at as little of it as leaves the zones whole."""
    nodes = move.zones.model.nodes
    walker = FlippingWay(
        sides=move.sides.copy(),
        growth=np.zeros(len(nodes)),
        links_across=np.zeros(len(nodes), np.int64),
        frontier=np.zeros(len(nodes), np.int64),
        slot=np.full(len(nodes), -1),
        queue=np.zeros(len(nodes), np.int64),
        scratch=np.zeros(len(nodes), SCRATCH),
        fronts=new_fronts(int((nodes["end_link"] - nodes["first_arc"]).max())),
        totals=np.zeros(1, TOTALS),
    )
    walker.totals["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    _begin(move.zones, walker, gives_back)
    return walker


@compiled
def _begin(zones: TwoZones, walker: FlippingWay, gives_back: bool) -> None:
    totals = walker.totals[0]
    for index in range(len(walker.sides)):
        node = zones.model.nodes[index]
        totals.students += zones.students[index] * walker.sides[index]
        for position in range(node.first_arc, node.end_arc):
            arc = zones.model.arcs[position]
            is_across = walker.sides[arc.head] != walker.sides[index]
            walker.growth[index] += -arc.length if is_across else arc.length
            walker.links_across[index] += is_across and position < node.end_link
            totals.border += is_across * arc.length / 2
        _update_frontier(zones, walker, index)
    while gives_back:
        gives_back = False
        for index in zones.free:
            if walker.sides[index] == GOES and may_flip(zones, walker, index):
                flip(zones, walker, index)
                gives_back = True


@inlined
def note_way(zones: TwoZones, sides: Ints, ways: Flags, row: int) -> None:
    for column in range(len(zones.free)):
        ways[row, column] = sides[zones.free[column]] == GOES


@inlined
def may_flip(zones: TwoZones, walker: FlippingWay, index: int) -> bool:
    """Whether both zones stay whole."""
    side = walker.sides[index]
    if zones.must_join[index, 1 - side] and not _holds_without_pieces(zones, walker, index, 1 - side):
        return False
    return neighbours_are_linked(zones.model, walker.sides, index) or _holds_without_pieces(zones, walker, index, side)


@outlined
def _holds_without_pieces(zones: TwoZones, walker: FlippingWay, index: int, side: int) -> bool:
    """Leave out that side's detached pieces. Then the node must touch the other side, and its own must not need it."""
    model = zones.model
    sides = walker.sides
    hidden = touching = 0
    for arc in range(model.nodes[index].first_arc, model.nodes[index].end_link):
        head = model.arcs[arc].head
        if sides[head] == side and not zones.must_join[head, side]:
            hidden = _hide_if_detached(zones, walker, index, head, hidden)
        touching += sides[head] == side
    if side == sides[index]:
        holds = fronts_meet(model.nodes, model.arcs, sides, walker.scratch, walker.fronts, walker.totals, index)
    else:
        holds = touching > 0
    for position in range(hidden):
        sides[walker.queue[position]] = side
    return holds


@inlined
def _hide_if_detached(zones: TwoZones, walker: FlippingWay, without: int, first: int, start: int) -> int:
    """Hide the first node's piece if none of it must be joined. It is queued from `start`; returns the queue's end."""
    sides = walker.sides
    side = sides[first]
    sides[first] = _HIDDEN
    walker.queue[start] = first
    position = start
    end = start + 1
    while position < end:
        node = zones.model.nodes[walker.queue[position]]
        position += 1
        for arc in range(node.first_arc, node.end_link):
            head = zones.model.arcs[arc].head
            if sides[head] != side or head == without:
                continue
            if zones.must_join[head, side]:
                for place in range(start, end):
                    sides[walker.queue[place]] = side
                return start
            sides[head] = _HIDDEN
            walker.queue[end] = head
            end += 1
    return end


@outlined
def flip(zones: TwoZones, walker: FlippingWay, index: int) -> None:
    node = zones.model.nodes[index]
    totals = walker.totals[0]
    side = walker.sides[index] = 1 - walker.sides[index]
    totals.students += (2 * side - 1) * zones.students[index]
    totals.border += walker.growth[index]
    walker.growth[index] = -walker.growth[index]
    walker.links_across[index] = node.end_link - node.first_arc - walker.links_across[index]
    for position in range(node.first_arc, node.end_arc):
        arc = zones.model.arcs[position]
        parts = 1 if walker.sides[arc.head] != side else -1
        walker.growth[arc.head] -= 2 * parts * arc.length
        walker.links_across[arc.head] += parts * (position < node.end_link)
        _update_frontier(zones, walker, arc.head)
    _update_frontier(zones, walker, index)


@inlined
def _update_frontier(zones: TwoZones, walker: FlippingWay, node: int) -> None:
    totals = walker.totals[0]
    could_change = walker.links_across[node] > 0 or not zones.must_join[node, 1 - walker.sides[node]]
    if could_change and walker.slot[node] < 0 and not zones.model.nodes[node].locked:
        walker.frontier[totals.frontier_size] = node
        walker.slot[node] = totals.frontier_size
        totals.frontier_size += 1
    elif not could_change and walker.slot[node] >= 0:
        totals.frontier_size -= 1
        last = walker.frontier[totals.frontier_size]
        walker.frontier[walker.slot[node]] = last
        walker.slot[last] = walker.slot[node]
        walker.slot[node] = -1
