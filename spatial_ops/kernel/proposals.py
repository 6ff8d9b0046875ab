"""Choosing a flip: an end of a cut link, uniformly.

In a large district each choice lands on memory that is not in the processor's cache. The choices then come from a
stream of their own that can be read ahead, so that what the next few will need is fetched while this one is priced.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spatial_ops.arrays import Records
from spatial_ops.kernel.jit import inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.rng import below, uniform_at
from spatial_ops.kernel.state import State

LARGE = 5_000  # Cut links, or nodes.
_ROUND_UP = 255  # The range drawn from is rounded up by this, so it seldom changes between a look ahead and the draw.


@inlined
def cut_end(model: Model, state: State, end: int) -> tuple[int, int]:
    """One of the 2 x cut_count ends of cut links: its node, and the zone across the link."""
    link = state.cut[end >> 1]
    side = end & 1
    return int(model.links[link, side]), int(state.zone[model.links[link, 1 - side]])


@inlined
def random_cut_end(model: Model, state: State) -> tuple[int, int]:
    links = state.totals[0].cut_count
    return cut_end(model, state, below(state, 2 * links) if links < LARGE else _fetched_end(model, state))


@outlined
def _fetched_end(model: Model, state: State) -> int:
    totals = state.totals[0]
    ends = 2 * min(len(state.cut), totals.cut_count | _ROUND_UP)
    while True:
        totals.picks += np.uint64(1)
        _prefetch(state.cut, _end_ahead(state, 12, ends) >> 1)
        _prefetch(model.links, state.cut[_end_ahead(state, 9, ends) >> 1])
        end = _end_ahead(state, 6, ends)
        node = model.links[state.cut[end >> 1], end & 1]
        _prefetch(model.nodes, node)
        _prefetch(state.scratch, node)
        _prefetch(state.zone, node)
        _prefetch_around(model, state, _end_ahead(state, 3, ends))
        end = _end_ahead(state, 0, ends)
        if end < 2 * totals.cut_count:
            return end


@inlined
def _end_ahead(state: State, ahead: int, ends: int) -> int:
    return int(uniform_at(state.totals[0].picks + np.uint64(ahead)) * ends)


@inlined
def _prefetch_around(model: Model, state: State, end: int) -> None:
    index, target = cut_end(model, state, end)
    node = model.nodes[index]
    for arc in range(node.first_arc, node.first_arc + 8, 2):
        _prefetch(model.arcs, arc)
    _prefetch(model.members, node.first_member)
    for school in (np.int64(target), np.int64(state.zone[index])):
        _prefetch(state.zones, school)
        _prefetch(model.schools, school)


@intrinsic
def _prefetch(typing_context: Any, array: Records, row: int) -> Any:
    """Ask the processor to fetch both ends of a row. This is only a hint, and is safe for any row number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        made = context.make_array(signature.args[0])(context, builder, arguments[0])
        byte = ir.IntType(8)
        word = ir.IntType(32)
        size = builder.extract_value(made.strides, 0)
        first = builder.mul(context.cast(builder, arguments[1], signature.args[1], types.intp), size)
        kind = ir.FunctionType(ir.VoidType(), [byte.as_pointer(), word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in (first, builder.add(first, builder.sub(size, size.type(1)))):
            address = builder.gep(builder.bitcast(made.data, byte.as_pointer()), [offset])
            builder.call(fetch, [address, word(0), word(3), word(1)])

    return types.void(array, row), generate
