"""Simulated annealing over flips, swaps and ejection chains: the local improvement of spatial-plus."""

import math
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.kernel.contiguity import known_to_split, stays_connected
from spatial_ops.kernel.cost import within_cap
from spatial_ops.kernel.flip import allowed, apply, move, price
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.proposals import LARGE, random_cut_end
from spatial_ops.kernel.rng import uniform
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, keep_if_best, soften

_STAGES = 48
_FIRM_FROM = 0.75  # The share of the schedule after which the cost is the true one.
_PARTNER_DRAWS = 24


class Schedule(NamedTuple):
    hot: float
    cold: float
    softness: float = 0.0
    ejection_rate: float = 0.1


@compiled
def anneal(model: Model, state: State, schedule: Schedule, steps: int, begin: float, end: float) -> None:
    """Run a part, from 0 to 1, of a geometric cooling over the active zones. The best plan is left in `state.best`."""
    stages = math.ceil(_STAGES * (end - begin)) if state.totals[0].cut_count else 0
    # Among very many zones, a few random draws would never find a second flip beside the first.
    ejection_rate = schedule.ejection_rate * (state.totals[0].cut_count < LARGE)
    for stage in range(stages):
        done = begin + (end - begin) * (stage + 1) / stages
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** done
        soften(model, state, schedule.softness * max(0.0, 1 - done / _FIRM_FROM) ** 2)
        keep_if_best(model, state)
        for _ in range(steps // stages):
            _step(model, state, temperature, ejection_rate)


@inlined
def _step(model: Model, state: State, temperature: float, ejection_rate: float) -> None:
    node, target = random_cut_end(model, state)
    if model.nodes[node].locked or known_to_split(state, node):
        return
    flip = price(model, state, node, target)
    if allowed(model, state, flip) and (
        flip.cost <= 0 or (flip.cost < 12 * temperature and uniform(state) < math.exp(-flip.cost / temperature))
    ):
        if stays_connected(model, state, node):
            apply(model, state, flip)
            keep_if_best(model, state)
    elif flip.breaches <= 0 and uniform(state) < ejection_rate:
        _eject(model, state, node, target, temperature)


@outlined
def _eject(model: Model, state: State, node: int, target: int, temperature: float) -> None:
    """Make a flip that would not pass alone, if a second, which passes students on or back, pays for it."""
    if not stays_connected(model, state, node):
        return
    totals = state.totals[0]
    source = int(state.zone[node])
    limit = totals.cost - temperature * math.log(1 - uniform(state))
    move(model, state, node, target)
    for _ in range(_PARTNER_DRAWS):
        other, onward = random_cut_end(model, state)
        if other == node or (state.zone[other] != target and onward != source) or model.nodes[other].locked:
            continue
        flip = price(model, state, other, onward)
        passes = totals.cost + flip.cost <= limit and flip.breaches <= 0
        if passes and within_cap(model, totals.moved + flip.moved) and stays_connected(model, state, other):
            apply(model, state, flip)
            keep_if_best(model, state)
            return
    move(model, state, node, source)


def temperatures(space: Space) -> tuple[float, float]:
    """A hot and a cold temperature for this instance, from what flips cost at a local optimum."""
    state = space.state(0)
    costs = np.zeros(4000)
    anneal(space.model, state, Schedule(1e-9, 1e-9, 0.0, 0.0), min(100 * len(space.start), 500_000), 0.0, 1.0)
    _sample_costs(space.model, state, costs)
    if not (costs > 1e-9).any():
        return 1.0, 0.01
    small, modest = np.quantile(costs[costs > 1e-9], [0.1, 0.25])  # Higher quantiles would measure the band's penalty.
    return float(1.5 * modest), float(0.15 * small)


@compiled
def _sample_costs(model: Model, state: State, costs: Floats) -> None:
    for draw in range(len(costs) if state.totals[0].cut_count else 0):
        node, target = random_cut_end(model, state)
        if not model.nodes[node].locked:
            flip = price(model, state, node, target)
            costs[draw] = abs(flip.cost) * (flip.breaches == 0)
