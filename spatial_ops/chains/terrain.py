"""What the forest walk cannot change: the links, the schools' bands, and what each node brings to each school."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spatial_ops.arrays import Floats, Ints, Records, sum_by
from spatial_ops.graph.components import components
from spatial_ops.kernel.model import Model, record
from spatial_ops.kernel.space import Space
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import NO_SCHOOL, Problem

# Utilisation is attending x per_seat + base. The band is in those who attend from the zone, without transfers.
BAND = record(per_seat="f8", base="f8", fewest="f8", most="f8")

INDEX = np.uint32  # Unsigned, so that compiled code need not allow for counting from the end.

Burden = Callable[[int], Floats]  # For a school of the problem: by unit, what its attending there adds to a total.


class Terrain(NamedTuple):
    links: Ints  # The two nodes of each link that a tree may use.
    first_neighbour: Ints  # A node's neighbours run from its entry here to the next node's.
    neighbours: Ints
    branches: Ints  # The nodes that have a parent: all but the roots, and those that are held.
    attending: Floats  # By node and banded year, with this year first.
    bands: Records  # By school and banded year.
    burdens: Floats  # By school and node. Infinite where a lock or a forbidden pair keeps the node from the school.


def moves(problem: Problem) -> Burden:
    """Students moved, less the transfers that move under every plan."""
    return lambda school: problem.students * ((problem.today != school) & (problem.today != NO_SCHOOL))


def terrain_of(space: Space, burden: Burden) -> Terrain:
    model = space.model
    roots = model.schools["anchor"] if space.active is None else model.schools["anchor"][space.active]
    within = model.links[space.start[model.links[:, 0]] == space.start[model.links[:, 1]]]
    pieces = components(len(model.nodes), *within.T)
    is_rooted = np.isin(pieces, pieces[roots])
    links = model.links[is_rooted[model.links].all(axis=1)]
    tails, heads = np.concatenate([links, links[:, ::-1]]).T
    order = np.argsort(tails, kind="stable")
    return Terrain(
        np.ascontiguousarray(links, INDEX),
        np.searchsorted(tails[order], np.arange(len(model.nodes) + 1)).astype(INDEX),
        heads[order].astype(INDEX),
        np.setdiff1d(np.flatnonzero(is_rooted), roots).astype(INDEX),
        np.ascontiguousarray(np.column_stack([model.nodes["attending"], model.later])),
        _bands(model),
        _burdens(space, burden),
    )


def _bands(model: Model) -> Records:
    per_seat, base, low, high = (
        np.column_stack([model.schools[name], model.later_bands[name]]) for name in ("per_seat", "base", "low", "high")
    )
    bands = np.zeros(per_seat.shape, BAND)
    bands["per_seat"] = per_seat
    bands["base"] = base
    bands["fewest"] = (low - TOLERANCE / 2 - base) / per_seat
    bands["most"] = (high + TOLERANCE / 2 - base) / per_seat
    return bands


def _burdens(space: Space, burden: Burden) -> Floats:
    model = space.model
    schools = np.flatnonzero(space.layout.anchors >= 0)
    burdens = np.empty((len(schools), len(model.nodes)))
    for row, school in enumerate(schools.tolist()):
        is_barred = model.nodes["locked"].copy()
        if len(model.forbidden):
            is_barred |= np.logical_or.reduceat(model.forbidden[:, row], model.nodes["first_member"])
        burdens[row] = sum_by(space.layout.node_of, burden(school), len(model.nodes))
        burdens[row, is_barred & (space.start != row)] = np.inf
    return burdens
