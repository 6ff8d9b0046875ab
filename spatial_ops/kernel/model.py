"""What a search cannot change: the graph, the schools, the weights and the limits, as flat arrays.

A node is a block of units that always share a school; most nodes are one unit.
"""

from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.kernel.jit import compiled

RING_BITS = 63


def record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# A node's arcs are first_arc..end_arc. Those before end_link connect a zone; the rest only share a border.
NODE = record(
    attending="f8", area="f8", perimeter="f8", first_arc="i4", end_link="i4", end_arc="i4",
    first_member="i4", end_member="i4", locked="?",
)  # fmt: skip
# Bit k of `ring` is set where this arc's head is linked to the head of the tail's k-th arc.
ARC = record(length="f8", ring="i8", head="i4", link="i4")
MEMBER = record(students="f8", x="f8", y="f8", home="i4")
# Utilisation is attending x per_seat + base.
SCHOOL = record(per_seat="f8", base="f8", target="f8", low="f8", high="f8", x="f8", y="f8", anchor="i4")
BAND = record(per_seat="f8", base="f8", low="f8", high="f8")
TERMS = record(
    misfit="f8", squared_misfit="f8", raggedness="f8", cut_links="f8", moved="f8", travel="f8", diversity="f8",
    excess="f8", outside="f8", breach="f8", max_moved="f8", displaced="f8", uses_members="?", uses_distance="?",
)  # fmt: skip


class Model(NamedTuple):
    nodes: Records
    arcs: Records
    links: Ints  # The two nodes of each edge that can connect a zone.
    members: Records  # The units, in node order.
    forbidden: Flags  # By member and school; empty where no pair is.
    share_gaps: Floats  # By node and demographic group.
    schools: Records
    trips: Floats  # By member and school; empty where they are straight lines.
    later: Floats  # By node: the further rows of `Banded`. This year's is in `nodes`, where a flip finds it sooner.
    later_bands: Records  # By school and row.
    terms: Records  # One record: the weight of each term of the cost, and the cap in students.


@compiled
def fill_rings(nodes: Records, arcs: Records, position: Ints) -> None:
    """Note which neighbours of each node are linked to each other. `position` is scratch, filled with -1."""
    for node in nodes:
        if node.end_link - node.first_arc > RING_BITS:
            continue
        for arc in range(node.first_arc, node.end_link):
            position[arcs[arc].head] = arc - node.first_arc
        for arc in range(node.first_arc, node.end_link):
            head = nodes[arcs[arc].head]
            for onward in range(head.first_arc, head.end_link):
                if position[arcs[onward].head] >= 0:
                    arcs[arc].ring |= 1 << position[arcs[onward].head]
        for arc in range(node.first_arc, node.end_link):
            position[arcs[arc].head] = -1
