"""The neighbourhood that the paper's local searches share: every flip across a zone's border, in random order."""

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.kernel.contiguity import stays_connected
from spatial_ops.kernel.flip import Flip, allowed, apply, price
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.proposals import cut_end
from spatial_ops.kernel.rng import shuffle
from spatial_ops.kernel.state import State, keep_if_best

PATIENCE = 4  # Rounds with no gain before a search stops.
_TARGET_BITS = 32


def flip_list(model: Model) -> Ints:
    return np.zeros(2 * len(model.links), np.int64)


@outlined
def list_flips(model: Model, state: State, flips: Ints) -> int:
    """Fill `flips` with every flip, packed into one number, in random order. Returns how many there are."""
    length = 0
    for end in range(2 * state.totals[0].cut_count):
        node, target = cut_end(model, state, end)
        if not model.nodes[node].locked:
            flips[length] = node << _TARGET_BITS | target
            length += 1
    shuffle(state, flips, length)
    return length


@inlined
def unpacked(listed: int) -> tuple[int, int]:
    """A listed flip's node and target."""
    return listed >> _TARGET_BITS, listed & ((1 << _TARGET_BITS) - 1)


@inlined
def is_valid(model: Model, state: State, flip: Flip) -> bool:
    """A listed flip may have been overtaken by others, so it must still cross a border."""
    crosses = flip.source != flip.target and flip.target_links > 0
    return crosses and allowed(model, state, flip) and stays_connected(model, state, flip.node)


@compiled
def climb(model: Model, state: State, flips: Ints) -> None:
    """One round: make every listed flip that is no worse."""
    for entry in range(list_flips(model, state, flips)):
        node, target = unpacked(flips[entry])
        flip = price(model, state, node, target)
        if flip.cost <= 0 and is_valid(model, state, flip):
            apply(model, state, flip)
            keep_if_best(model, state)
