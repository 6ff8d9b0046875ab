"""GRASP: build a plan greedily with some chance, climb to a local optimum, and keep the best of many."""

import numpy as np

from spatial_ops.arrays import Floats, Ints
from spatial_ops.kernel.growth import UNZONED
from spatial_ops.kernel.jit import compiled, inlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.rng import derive, uniform
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, total
from spatial_ops.search.job import Found, Job
from spatial_ops.search.paper.shc import until_no_gain
from spatial_ops.search.paper.sweep import climb, flip_list
from spatial_ops.search.seeding import conform, seeds

RESTARTS = 20
GREED = 0.7  # A candidate must be this fraction as good as the best one.


def search(space: Space, job: Job) -> Found:
    """From today's plan, each restart keeps a random half of today's zones and rebuilds the rest."""
    model = space.model
    bare = seeds(space)
    flips = flip_list(space.model)
    restarts = max(1, round(RESTARTS * job.effort))
    best = None
    attempt = 0
    while best is None or job.report(total(best, "best_cost"), attempt / restarts) < 1:
        seed = derive(job.seed, attempt)
        kept = (np.random.default_rng(seed).random(len(model.schools)) < 0.5) & (not job.seeded)
        state = space.state(seed)
        state.zone[:] = np.where(kept[space.start], space.start, bare)
        filled = np.bincount(state.zone[state.zone >= 0], model.nodes["attending"][state.zone >= 0])
        _construct(model, state, filled * model.schools["per_seat"] + model.schools["base"])
        state = space.state(seed, conform(space, state))
        until_no_gain(state, Job(seed), lambda state=state: climb(model, state, flips))  # type: ignore[misc]
        if best is None or total(state, "best_cost") < total(best, "best_cost"):
            best = state
        attempt += 1
    return Found(best.best)


@compiled
def _construct(model: Model, state: State, filled: Floats) -> None:
    """The emptiest zone that can still grow takes one of the free neighbours that it most surrounds."""
    while True:
        school = int(filled.argmin())
        if filled[school] == np.inf:
            return
        best = 0.0
        for node in range(len(state.zone)):
            best = max(best, _surrounded(model, state.zone, node, school))
        chosen = -1
        candidates = 0
        for node in range(len(state.zone)):
            if best > 0 and _surrounded(model, state.zone, node, school) >= GREED * best:
                candidates += 1
                chosen = node if uniform(state) * candidates < 1 else chosen
        if chosen < 0:
            filled[school] = np.inf
        else:
            state.zone[chosen] = school
            filled[school] += model.nodes[chosen].attending * model.schools[school].per_seat


@inlined
def _surrounded(model: Model, zone: Ints, index: int, school: int) -> float:
    """The share of a free node's outline that it shares with a zone; above 0 even across a bridge."""
    node = model.nodes[index]
    shared = 0.0
    if zone[index] == UNZONED:
        for arc in range(node.first_arc, node.end_link):
            if zone[model.arcs[arc].head] == school:
                shared += model.arcs[arc].length / node.perimeter + 1e-9
    return shared
