"""Simulated annealing over flips and ejection chains: the local improvement of spatial-plus."""

import math

from spatial_ops.kernel.contiguity import known_to_split, stays_connected
from spatial_ops.kernel.cost import within_cap
from spatial_ops.kernel.flip import allowed, apply, move, price, random_cut_end
from spatial_ops.kernel.jit import compiled, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.rng import uniform, below
from spatial_ops.kernel.state import State, keep_if_best

_STAGES = 48


@compiled
def anneal(model: Model, state: State, steps: int, hot: float, cold: float, ejection_rate: float) -> None:
    """Cool geometrically over the active zones. The best plan met is left in `state.best`."""
    if state.totals[0].cut_count == 0:
        return
    for stage in range(_STAGES):
        temperature = hot * (cold / hot) ** (stage / (_STAGES - 1))
        for _ in range(steps // _STAGES):
            node, target = random_cut_end(model, state)
            if model.nodes[node].locked or known_to_split(state, node):
                continue
            flip = price(model, state, node, target)
            if allowed(model, state, flip) and (
                flip.cost <= 0
                or (flip.cost < 12 * temperature and uniform(state) < math.exp(-flip.cost / temperature))
            ):
                if stays_connected(model, state, node):
                    apply(model, state, flip)
                    keep_if_best(model, state)
            elif flip.breaches <= 0 and uniform(state) < ejection_rate:
                _eject(model, state, node, target, temperature)


@outlined
def _eject(model: Model, state: State, node: int, target: int, temperature: float) -> None:
    """Make a flip that would not pass alone, if a second, which passes its students on or back, pays for it."""
    if not stays_connected(model, state, node):
        return
    totals, source = state.totals[0], int(state.zone[node])
    limit = totals.cost - temperature * math.log(1 - uniform(state))
    move(model, state, node, target)
    for _ in range(24):
        other, onward = random_cut_end(model, state)
        if other == node or (state.zone[other] != target and onward != source) or model.nodes[other].locked:
            continue
        flip = price(model, state, other, onward)
        passes = totals.cost + flip.cost <= limit and flip.breaches <= 0 and within_cap(model, totals.moved + flip.moved)
        if passes and stays_connected(model, state, other):
            apply(model, state, flip)
            keep_if_best(model, state)
            return
    move(model, state, node, source)
