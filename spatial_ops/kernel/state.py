"""What a search changes: a plan, its running totals and scratch space."""

from typing import Any, NamedTuple

import numpy as np

from spatial_ops.arrays import Flags, Floats, Ints, Records
from spatial_ops.kernel.cost import later_excess, placement, within_cap, zone_terms
from spatial_ops.kernel.fronts import new_fronts
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model, record
from spatial_ops.kernel.zone_sums import border_with, count_node
from spatial_ops.plans.enrolment import TOLERANCE

_ANY_OUTSIDE = 100.0  # A plan that meets the band is a better one to keep than any that does not.

ZONE = record(
    attending="f8", area="f8", perimeter="f8", misfit="f8", shape="f8", excess="f8", cost="f8", epoch="i8", active="?"
)  # fmt: skip
TOTALS = record(
    cost="f8", misfit="f8", shape="f8", inverse_shape="f8", excess="f8", moved="f8", softness="f8", breaches="i8",
    cut_count="i8", best_cost="f8", journal_length="i8", visit="i8", random="u8", picks="u8",
)  # fmt: skip
# Per node: the last search that saw it, and its zone's epoch when it was found to split it. Per place: the
# search's queue, and the flips since the best plan was saved.
SCRATCH = record(seen="i8", splits="i8", queue="i4", journal="i4")


class State(NamedTuple):
    zone: Ints
    best: Ints
    zones: Records
    share_gaps: Floats
    later: Floats  # Attending, by school and forecast year.
    cut: Ints  # The links between two different active zones, in no order.
    slot: Ints  # Each link's place in `cut`, or -1.
    scratch: Records
    fronts: Ints
    totals: Records


def new_state(model: Model, zone: Ints, seed: int = 0, active: Flags | None = None) -> State:
    nodes = model.nodes
    links = len(model.links)
    state = State(
        zone=np.array(zone, np.int32),
        best=np.array(zone, np.int32),
        zones=np.zeros(len(model.schools), ZONE),
        share_gaps=np.zeros((len(model.schools), model.share_gaps.shape[1])),
        later=np.zeros(model.later_bands.shape),
        cut=np.zeros(links, np.int32),
        slot=np.zeros(links, np.int32),
        scratch=np.zeros(len(nodes), SCRATCH),
        fronts=new_fronts(int((nodes["end_link"] - nodes["first_arc"]).max())),
        totals=np.zeros(1, TOTALS),
    )
    state.zones["active"] = True if active is None else active
    _seed(state, seed)
    recount(model, state)
    state.totals["best_cost"] = _keeping_cost.py_func(model.terms[0], state.totals[0])  # type: ignore[attr-defined]
    return state


def forked(state: State, seed: int) -> State:
    """A copy with its own random numbers. Quicker than a new state."""
    copy = State(*(array.copy() for array in state))
    _seed(copy, seed)
    return copy


def _seed(state: State, seed: int) -> None:
    state.totals["random"], state.totals["picks"] = np.random.SeedSequence(seed).generate_state(2, np.uint64)


def total(state: State, name: str) -> float:
    return float(state.totals[name][0])


@compiled
def recount(model: Model, state: State) -> None:
    """Work out every total from `state.zone`."""
    totals = state.totals[0]
    terms = model.terms[0]
    totals.cost = totals.misfit = totals.shape = totals.inverse_shape = totals.excess = 0.0
    totals.moved = terms.displaced
    totals.breaches = totals.cut_count = 0
    totals.journal_length = len(state.zone) + 1
    _sum_zones(model, state)
    for school in range(len(state.zones)):
        zone = state.zones[school]
        rescore_zone(model, state, school)
        new_epoch(state, school)
        totals.cost += zone.cost
        totals.misfit += zone.misfit
        totals.shape += zone.shape
        totals.inverse_shape += 1 / zone.shape
        totals.excess += zone.excess
        for group in range(state.share_gaps.shape[1]):
            totals.cost += terms.diversity * abs(state.share_gaps[school, group])
    for link in range(len(model.links)):
        one = state.zone[model.links[link, 0]]
        other = state.zone[model.links[link, 1]]
        state.slot[link] = -1
        if one != other:
            totals.cost += terms.cut_links
            if state.zones[one].active and state.zones[other].active:
                add_cut(state, link)


@inlined
def _sum_zones(model: Model, state: State) -> None:
    totals = state.totals[0]
    for school in range(len(state.zones)):
        zone = state.zones[school]
        zone.attending = zone.area = zone.perimeter = 0.0
        for group in range(state.share_gaps.shape[1]):
            state.share_gaps[school, group] = 0.0
        for year in range(state.later.shape[1]):
            state.later[school, year] = 0.0
    for index in range(len(model.nodes)):
        school = state.zone[index]
        count_node(model, state.zones, state.later, index, school, 1.0)
        state.zones[school].perimeter += model.nodes[index].perimeter - border_with(model, state.zone, index, school)
        for group in range(state.share_gaps.shape[1]):
            state.share_gaps[school, group] += model.share_gaps[index, group]
        if model.terms[0].uses_members:
            moved, breaches, cost = placement(model, index, school)
            totals.moved += moved
            totals.breaches += breaches
            totals.cost += cost


@inlined
def rescore_zone(model: Model, state: State, school: int) -> None:
    zone = state.zones[school]
    later = later_excess(model, state.later, school, 0, 0.0) if model.later.shape[1] else 0.0
    zone.misfit, zone.shape, zone.excess, zone.cost = zone_terms(
        model, school, zone.attending, zone.area, zone.perimeter, later, state.totals[0].softness
    )


@outlined
def soften(model: Model, state: State, softness: float) -> None:
    totals = state.totals[0]
    totals.softness = softness
    for school in range(len(state.zones)):
        totals.cost -= state.zones[school].cost
        rescore_zone(model, state, school)
        totals.cost += state.zones[school].cost


@inlined
def new_epoch(state: State, school: int) -> None:
    """Forget which nodes split this zone."""
    state.totals[0].visit += 1
    state.zones[school].epoch = state.totals[0].visit


@inlined
def add_cut(state: State, link: int) -> None:
    totals = state.totals[0]
    state.cut[totals.cut_count] = link
    state.slot[link] = totals.cut_count
    totals.cut_count += 1


@inlined
def remove_cut(state: State, link: int) -> None:
    totals = state.totals[0]
    totals.cut_count -= 1
    last = state.cut[totals.cut_count]
    state.cut[state.slot[link]] = last
    state.slot[last] = state.slot[link]
    state.slot[link] = -1


@inlined
def _keeping_cost(terms: Any, totals: Any) -> float:
    """The cost by which the best plan is chosen."""
    is_outside = totals["excess"] > TOLERANCE / 2
    return totals["cost"] + terms["outside"] * _ANY_OUTSIDE * is_outside


@inlined
def keep_if_best(model: Model, state: State) -> None:
    """Save the plan if it is the best so far, copying only the nodes flipped since the last one."""
    totals = state.totals[0]
    cost = _keeping_cost(model.terms[0], totals)
    if cost < totals.best_cost - 1e-9 and totals.softness == 0 and within_cap(model, totals.moved):
        if totals.journal_length > len(state.zone):
            copy_plan(state.zone, state.best)
        else:
            for entry in range(totals.journal_length):
                node = state.scratch[entry].journal
                state.best[node] = state.zone[node]
        totals.best_cost = cost
        totals.journal_length = 0


@outlined
def copy_plan(source: Ints, target: Ints) -> None:
    for node in range(len(source)):
        target[node] = source[node]
