"""Simulated annealing as the paper runs it: worsening flips are tried only when no better one is found."""

import math

from spatial_ops.arrays import Ints
from spatial_ops.kernel.flip import apply, price
from spatial_ops.kernel.jit import compiled
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.rng import uniform
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, total
from spatial_ops.search.job import Found, Job
from spatial_ops.search.paper.shc import until_no_gain
from spatial_ops.search.paper.sweep import climb, flip_list, is_valid, list_flips, unpacked
from spatial_ops.search.seeding import starting_state

START_TEMPERATURE = 1.0
COOLING = 0.85


def search(space: Space, job: Job) -> Found:
    model = space.model
    state = starting_state(space, job.seed, job.seeded)
    flips = flip_list(model)
    temperature = START_TEMPERATURE

    def descend() -> None:
        before = math.inf
        while total(state, "cost") < before - 1e-9 and not job.out_of_time:
            before = total(state, "cost")
            climb(model, state, flips)

    def one_round() -> None:
        nonlocal temperature
        _jolt(model, state, flips, temperature)
        temperature *= COOLING
        descend()

    descend()
    until_no_gain(state, job, one_round)
    return Found(state.best)


@compiled
def _jolt(model: Model, state: State, flips: Ints, temperature: float) -> None:
    """Try one random flip for each zone, by the Metropolis rule."""
    for entry in range(min(list_flips(model, state, flips), len(model.schools))):
        node, target = unpacked(flips[entry])
        flip = price(model, state, node, target)
        if flip.cost <= -temperature * math.log(1 - uniform(state)) and is_valid(model, state, flip):
            apply(model, state, flip)
