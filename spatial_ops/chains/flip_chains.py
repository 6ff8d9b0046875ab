"""BAA, BCAA and AIO: their definition, and their compiled engine."""

from typing import NamedTuple

import numpy as np

from spatial_ops.kernel.contiguity import known_to_split, stays_connected
from spatial_ops.kernel.flip import Flip, allowed, apply, price
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.proposals import cut_end, random_cut_end
from spatial_ops.kernel.state import State, keep_if_best, total

FLIP_CHAINS = ("baa", "bcaa", "aio")
SHAPE_SLACK = 0.05
ROUNDING = 1e-9
_REDRAWS_BEFORE_A_SCAN = 2_000


class Bounds(NamedTuple):
    """Upper bounds on the totals of the same names, and whether only a lower cost is accepted."""

    inverse_shape: float
    misfit: float
    cost: float
    descends: bool


def bounds_from(start: State, chain: str) -> Bounds:
    zones = len(start.zones)
    floor = zones / total(start, "inverse_shape") - SHAPE_SLACK  # On the harmonic mean of Polsby-Popper.
    return Bounds(
        inverse_shape=zones / floor + ROUNDING if floor > 0 else np.inf,
        misfit=total(start, "misfit") + ROUNDING if chain == "baa" else np.inf,
        cost=total(start, "cost") + ROUNDING if chain == "bcaa" else np.inf,
        descends=chain == "aio",
    )


@inlined
def _is_valid(model: Model, state: State, bounds: Bounds, flip: Flip) -> bool:
    totals = state.totals[0]
    inside = (
        (totals.misfit + flip.misfit <= bounds.misfit)
        & (totals.cost + flip.cost <= bounds.cost)
        & (totals.inverse_shape + flip.inverse_shape <= bounds.inverse_shape)
        & (flip.excess <= ROUNDING)
    )
    return inside and allowed(model, state, flip) and stays_connected(model, state, flip.node)


@outlined
def _has_valid_flip(model: Model, state: State, bounds: Bounds, costing_under: float) -> bool:
    for end in range(2 * state.totals[0].cut_count):
        node, target = cut_end(model, state, end)
        if not model.nodes[node].locked:
            flip = price(model, state, node, target)
            if flip.cost < costing_under and _is_valid(model, state, bounds, flip):
                return True
    return False


@compiled
def walk(model: Model, state: State, bounds: Bounds, steps: int) -> int:
    """Take this many steps, redrawing invalid proposals. Returns the number taken: fewer if no flip is valid."""
    taken = 0
    redraws = _REDRAWS_BEFORE_A_SCAN if state.totals[0].cut_count == 0 else 0
    while taken < steps:
        if redraws == _REDRAWS_BEFORE_A_SCAN and not _has_valid_flip(model, state, bounds, np.inf):
            break
        redraws += 1
        node, target = random_cut_end(model, state)
        if model.nodes[node].locked or known_to_split(state, node):
            continue
        flip = price(model, state, node, target)
        if _is_valid(model, state, bounds, flip):
            taken = taken + 1
            redraws = 0
            if not bounds.descends or flip.cost < -ROUNDING:
                apply(model, state, flip)
                keep_if_best(model, state)
            elif taken % (4 * len(model.links)) == 0 and not _has_valid_flip(model, state, bounds, -ROUNDING):
                return steps  # At a local optimum, every further step stays put.
    return taken
