"""Tabu search: always make the best flip, even a worse one, but do not undo a recent one."""

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.kernel.flip import move, price
from spatial_ops.kernel.jit import compiled, inlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.proposals import cut_end
from spatial_ops.kernel.rng import below
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, keep_if_best
from spatial_ops.search.job import Found, Job
from spatial_ops.search.paper.shc import until_no_gain
from spatial_ops.search.paper.sweep import is_valid
from spatial_ops.search.seeding import starting_state

TABU_LENGTH = 80


def search(space: Space, job: Job) -> Found:
    state = starting_state(space, job.seed, job.seeded)
    tabu = np.full((TABU_LENGTH, 2), -1)
    until_no_gain(state, job, lambda: _one_round(space.model, state, tabu))
    return Found(state.best)


@compiled
def _one_round(model: Model, state: State, tabu: Ints) -> None:
    """As many flips as the list holds; each takes the place of the oldest."""
    totals = state.totals[0]
    for place in range(len(tabu)):
        best_cost = np.inf
        best_node = -1
        best_target = -1
        ends = 2 * totals.cut_count
        offset = below(state, ends)  # Breaks ties at random.
        for end in range(ends):
            node, target = cut_end(model, state, (end + offset) % ends)
            if model.nodes[node].locked:
                continue
            flip = price(model, state, node, target)
            if flip.cost < best_cost:
                sets_a_record = totals.cost + flip.cost < totals.best_cost - 1e-9
                if (sets_a_record or not _is_tabu(tabu, node, target)) and is_valid(model, state, flip):
                    best_cost = flip.cost
                    best_node = node
                    best_target = target
        if best_node < 0:
            return
        tabu[place, 0] = best_node
        tabu[place, 1] = state.zone[best_node]
        move(model, state, best_node, best_target)
        keep_if_best(model, state)


@inlined
def _is_tabu(tabu: Ints, node: int, target: int) -> bool:
    found = False
    for place in range(len(tabu)):
        found |= (tabu[place, 0] == node) & (tabu[place, 1] == target)
    return found
