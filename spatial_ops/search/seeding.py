"""Starting plans: today's, or the paper's seeding and guided growth."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spatial_ops.arrays import Floats, Ints
from spatial_ops.kernel.growth import UNZONED, transplant
from spatial_ops.kernel.jit import compiled
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.rng import below
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, recount, total

_END = -1


def starting_state(space: Space, seed: int, seeded: bool, growth: str = "random") -> State:
    state = space.state(seed)
    if not seeded:
        return state
    state.zone[:] = seeds(space)
    if growth == "distance":
        _grow_by_distance(space.model, state.zone, np.random.default_rng(seed))
    else:
        schools = len(space.model.schools)
        _grow(space.model, state, np.full(schools, _END), np.full(len(state.zone), _END), np.arange(schools))
    return space.state(seed, conform(space, state))


def _roads(links: Ints, lengths: Floats, size: int) -> csr_array:
    return csr_array((lengths, (links[:, 0], links[:, 1])), shape=(size, size))


def seeds(space: Space) -> Ints:
    """Each school's node, each locked node and a path between them; UNZONED elsewhere."""
    model = space.model
    start = space.start
    inside = model.links[start[model.links[:, 0]] == start[model.links[:, 1]]]
    roads = _roads(inside, np.ones(len(inside)), len(start))
    anchors = model.schools["anchor"]
    previous = dijkstra(roads, directed=False, indices=anchors, min_only=True, return_predecessors=True)[1]
    zone = np.full(len(start), UNZONED, np.int32)
    for node in np.flatnonzero(model.nodes["locked"]):
        while node >= 0 and zone[node] == UNZONED:
            zone[node] = start[node]
            node = previous[node]
    return zone


@compiled
def _grow(model: Model, state: State, first: Ints, following: Ints, growing: Ints) -> None:
    """A random zone takes all its free neighbours, until none is free. Its newest nodes are a linked list."""
    for node in range(len(state.zone)):
        if state.zone[node] != UNZONED:
            following[node] = first[state.zone[node]]
            first[state.zone[node]] = node
    remaining = len(growing)
    while remaining:
        pick = below(state, remaining)
        school = growing[pick]
        node = first[school]
        first[school] = _END
        while node != _END:
            for arc in range(model.nodes[node].first_arc, model.nodes[node].end_link):
                head = model.arcs[arc].head
                if state.zone[head] == UNZONED:
                    state.zone[head] = school
                    following[head] = first[school]
                    first[school] = head
            node = following[node]
        if first[school] == _END:
            remaining -= 1
            growing[pick] = growing[remaining]


def _grow_by_distance(model: Model, zone: Ints, random: np.random.Generator) -> None:
    """Each node joins the nearest seed along the graph. Widths stand in for coordinates, which may be absent."""
    lengths = np.sqrt(model.nodes["area"])[model.links].sum(axis=1) * random.uniform(0.5, 1.5, len(model.links))
    roads = _roads(model.links, lengths, len(zone))
    sources = np.flatnonzero(zone != UNZONED)
    zone[:] = zone[dijkstra(roads, directed=False, indices=sources, min_only=True, return_predecessors=True)[2]]


def conform(space: Space, state: State) -> Ints:
    """The state's plan, with as many of the start's zones put back as the cap and the forbidden pairs need."""
    model = space.model
    grown = state.zone.copy()
    allowed_breaches = total(space.state(0), "breaches")
    order = np.random.default_rng(state.totals["random"][0]).permutation(len(model.schools))
    for share in np.linspace(0, 1, 20, endpoint=False):
        state.zone[:] = grown
        if transplant(model, state, space.start, (order < share * len(order)).astype(np.int32)):
            recount(model, state)
            if total(state, "moved") <= model.terms["max_moved"][0] and total(state, "breaches") <= allowed_breaches:
                return state.zone.copy()
    return space.start
