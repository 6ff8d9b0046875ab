"""SPATIAL, the paper's memetic algorithm: a population, local improvement and spatially-aware recombination."""

import numpy as np

from spatial_ops.arrays import Floats, Ints
from spatial_ops.kernel.cost import within_cap
from spatial_ops.kernel.flip import apply, price
from spatial_ops.kernel.growth import repair
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.rng import below, derive, shuffle, uniform
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, copy_plan, keep_if_best, recount, total
from spatial_ops.search.job import Found, Job
from spatial_ops.search.paper.sweep import flip_list, is_valid, list_flips, unpacked
from spatial_ops.search.seeding import starting_state

WORSENING_CHANCE = 0.001  # The paper's p_r, which it calls "very small".
_LARGE = 1000  # The paper gave 10 plans 1,000 iterations at 453 units, and 20 plans 2,000 at 1,313.


def search(
    space: Space,
    job: Job,
    population: int | None = None,
    growth: str = "random",
    swaps: int = 1,
    improve: bool = True,
    recombine: bool = True,
) -> Found:
    model = space.model
    scale = 1 + (len(space.start) >= _LARGE)
    iterations = max(1, round(1000 * scale * job.effort))
    members = [starting_state(space, derive(job.seed, i), job.seeded, growth) for i in range(population or 10 * scale)]
    plans = np.array([one.zone for one in members])
    costs = np.array([total(one, "cost") for one in members])
    state = space.state(job.seed, plans[costs.argmin()])
    flips = flip_list(model)
    order = np.arange(len(model.schools))
    offspring = plans.copy()
    by_zone = flips.copy()
    starts = np.zeros(len(order) + 1, np.int64)
    done = 0
    while job.report(total(state, "best_cost"), done / iterations) < 1:
        if improve:
            _improve_each(model, state, plans, costs, flips, by_zone, order, starts)
        if recombine:
            _recombine_each(model, state, plans, costs, offspring, order, swaps)
        done += 1
    return Found(state.best)


@compiled
def _improve_each(
    model: Model, state: State, plans: Ints, costs: Floats, flips: Ints, by_zone: Ints, order: Ints, starts: Ints
) -> None:
    """Local improvement: each plan takes the first flip that is better or, rarely, any flip."""
    for member in range(len(plans)):
        copy_plan(plans[member], state.zone)
        recount(model, state)
        length = list_flips(model, state, flips)
        _sort_by_random_zone(state, flips, length, by_zone, order, starts)
        for entry in range(length):
            node, target = unpacked(by_zone[entry])
            flip = price(model, state, node, target)
            if (flip.cost < 0 or uniform(state) <= WORSENING_CHANCE) and is_valid(model, state, flip):
                apply(model, state, flip)
                keep_if_best(model, state)
                plans[member, node] = target
                costs[member] = state.totals[0].cost
                break


@inlined
def _sort_by_random_zone(state: State, flips: Ints, length: int, by_zone: Ints, rank: Ints, starts: Ints) -> None:
    """The paper goes through a shuffled list of zones, and tries all flips into one before the next."""
    shuffle(state, rank, len(rank))
    for place in range(len(starts)):
        starts[place] = 0
    for entry in range(length):
        _, target = unpacked(flips[entry])
        starts[rank[target] + 1] += 1
    for place in range(len(rank)):
        starts[place + 1] += starts[place]
    for entry in range(length):
        _, target = unpacked(flips[entry])
        place = rank[target]
        by_zone[starts[place]] = flips[entry]
        starts[place] += 1


@compiled
def _recombine_each(
    model: Model, state: State, plans: Ints, costs: Floats, offspring: Ints, order: Ints, swaps: int
) -> None:
    """Each plan swaps nodes of one zone toward a fit mate, is repaired, and is replaced if that is no worse."""
    totals = state.totals[0]
    for member in range(len(plans)):
        copy_plan(plans[member], offspring[member])
        copy_plan(plans[member], state.zone)
        mate = plans[_fit_mate(state, costs, member)]
        if _swap_toward(model, state, mate, order, swaps) and repair(model, state):
            recount(model, state)
            if totals.cost <= costs[member] and within_cap(model, totals.moved):
                keep_if_best(model, state)
                copy_plan(state.zone, offspring[member])
                costs[member] = totals.cost
    for member in range(len(plans)):
        copy_plan(offspring[member], plans[member])


@inlined
def _fit_mate(state: State, costs: Floats, member: int) -> int:
    """Another plan, with probability proportional to its fitness, 1 / (1 + cost)."""
    mate = member
    fitness_so_far = 0.0
    for other in range(len(costs)):
        if other != member:
            fitness = 1 / (1 + abs(costs[other]))
            fitness_so_far += fitness
            mate = other if uniform(state) * fitness_so_far < fitness else mate
    return mate


@outlined
def _swap_toward(model: Model, state: State, mate: Ints, order: Ints, swaps: int) -> bool:
    """In a random zone that each plan draws beyond the other's, take in one of the mate's nodes and let one go."""
    shuffle(state, order, len(order))
    for school in order:
        made = 0
        while made < swaps:
            incoming = _node_beyond(model, state, mate, state.zone, school)
            outgoing = _node_beyond(model, state, state.zone, mate, school) if incoming >= 0 else -1
            if outgoing < 0:
                break
            state.zone[incoming] = school
            state.zone[outgoing] = mate[outgoing]
            made += 1
        if made:
            return True
    return False


@inlined
def _node_beyond(model: Model, state: State, plan: Ints, other: Ints, school: int) -> int:
    """A random node that is in the zone in `plan` but not in `other`, and borders it there; or -1."""
    chosen = -1
    candidates = 0
    for node in range(len(plan)):
        if plan[node] == school and other[node] != school:
            borders = False
            for arc in range(model.nodes[node].first_arc, model.nodes[node].end_link):
                borders |= other[model.arcs[arc].head] == school
            if borders:
                candidates += 1
                chosen = node if below(state, candidates) == 0 else chosen
    return chosen
