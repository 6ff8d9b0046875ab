"""Parallel tempering: a ladder of chains, each less strict than the last, that trade plans with their neighbours.

A plan's probability on a rung is proportional to exp(-stiffness x overshoot - hardness x violation). *Overshoot* is the
squared distance by which the plan passes some soft limits, and *violation* is its students outside the band or over the
cap. The first rung allows no violation, and gives the draws. The others let a plan cross to where flips alone cannot.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from spatial_ops.arrays import Ints, Records
from spatial_ops.chains.reversible import hastings
from spatial_ops.kernel.contiguity import known_to_split, stays_connected
from spatial_ops.kernel.flip import apply, price
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model, record
from spatial_ops.kernel.proposals import random_cut_end
from spatial_ops.kernel.rng import uniform
from spatial_ops.kernel.state import State, recount

_NO_VIOLATION = 1e-6  # Students.

# The last four are tallies: flips accepted; trades offered to the next rung, and the sum of their chances of refusal;
# and, on the first rung, plans that have arrived from the last.
RUNG = record(stiffness="f8", hardness="f8", replica="i8", accepted="i8", offers="i8", refusals="f8", arrivals="i8")


class Limits(NamedTuple):
    """Soft limits on the totals of the same names, each with its scale; and the hard cap, in students."""

    misfit: float
    misfit_scale: float
    shape: float
    shape_scale: float
    moved: float
    moved_scale: float
    cap: float
    seats: float  # Of a typical school, to count the band's excess in students.


class Ladder(NamedTuple):
    replicas: State  # Each array has a further first axis.
    rungs: Records
    was_last: Any  # By replica: it has been on the last rung since it was on the first.


def new_ladder(states: list[State]) -> Ladder:
    rungs = np.zeros(len(states), RUNG)
    rungs["replica"] = np.arange(len(states))
    arrays = (np.concatenate([one[None] for one in same], dtype=same[0].dtype) for same in zip(*states, strict=True))
    return Ladder(State(*arrays), rungs, np.zeros(len(states), bool))


@compiled
def temper(model: Model, ladder: Ladder, limits: Limits, steps: int, trades: int, draws: Ints) -> None:
    """Fill each row of `draws` after `trades` rounds, in which every rung takes `steps` and then offers a trade."""
    rungs = ladder.rungs
    for replica in range(len(rungs)):
        recount(model, _state(ladder, replica))  # Clears the rounding that many flips leave.
    for draw in range(len(draws)):
        for trade in range(trades):
            for rung in rungs:
                rung.accepted += _walk(
                    model, _state(ladder, rung.replica), limits, rung.stiffness, rung.hardness, steps
                )
            # Even and odd pairs take turns, so that a plan keeps its direction along the ladder.
            for upper in range((draw * trades + trade) % 2, len(rungs) - 1, 2):
                _offer_trade(ladder, limits, upper)
            ladder.was_last[rungs[len(rungs) - 1].replica] = True
            rungs[0].arrivals += ladder.was_last[rungs[0].replica]
            ladder.was_last[rungs[0].replica] = False
        for node in range(draws.shape[1]):
            draws[draw, node] = ladder.replicas.zone[rungs[0].replica, node]


@inlined
def _state(ladder: Ladder, replica: int) -> State:
    every = ladder.replicas
    return State(
        every.zone[replica],
        every.best[replica],
        every.zones[replica],
        every.share_gaps[replica],
        every.later[replica],
        every.cut[replica],
        every.slot[replica],
        every.scratch[replica],
        every.fronts[replica],
        every.totals[replica],
    )


@inlined
def _energy(limits: Limits, stiffness: float, hardness: float, totals: tuple[float, float, float, float]) -> float:
    misfit, shape, moved, excess = totals
    overshoot = (max(0.0, misfit - limits.misfit) / limits.misfit_scale) ** 2
    overshoot += (max(0.0, limits.shape - shape) / limits.shape_scale) ** 2
    overshoot += (max(0.0, moved - limits.moved) / limits.moved_scale) ** 2
    violation = excess * limits.seats + max(0.0, moved - limits.cap)
    return stiffness * overshoot + (hardness * violation if violation > _NO_VIOLATION else 0.0)


@inlined
def _totals(totals: Any) -> tuple[float, float, float, float]:
    return totals.misfit, totals.shape, totals.moved, totals.excess


@outlined
def _walk(model: Model, state: State, limits: Limits, stiffness: float, hardness: float, steps: int) -> int:
    totals = state.totals[0]
    energy = _energy(limits, stiffness, hardness, _totals(totals))
    accepted = 0
    for _ in range(steps if totals.cut_count else 0):
        node, target = random_cut_end(model, state)
        if model.nodes[node].locked or known_to_split(state, node):
            continue
        flip = price(model, state, node, target)
        after = (
            totals.misfit + flip.misfit,
            totals.shape + flip.shape,
            totals.moved + flip.moved,
            totals.excess + flip.excess,
        )
        proposed = _energy(limits, stiffness, hardness, after)
        if flip.breaches or proposed > energy + 40:
            continue
        if uniform(state) < hastings(state, flip) * math.exp(energy - proposed) and stays_connected(model, state, node):
            apply(model, state, flip)
            energy = proposed
            accepted += 1
    return accepted


@outlined
def _offer_trade(ladder: Ladder, limits: Limits, place: int) -> None:
    upper = ladder.rungs[place]
    lower = ladder.rungs[place + 1]
    ours = _totals(ladder.replicas.totals[upper.replica, 0])
    theirs = _totals(ladder.replicas.totals[lower.replica, 0])
    rise = _energy(limits, upper.stiffness, upper.hardness, theirs) - _energy(
        limits, upper.stiffness, upper.hardness, ours
    )
    rise += _energy(limits, lower.stiffness, lower.hardness, ours) - _energy(
        limits, lower.stiffness, lower.hardness, theirs
    )
    chance = math.exp(-max(rise, 0.0))
    upper.offers += 1
    upper.refusals += 1 - chance
    if uniform(_state(ladder, upper.replica)) < chance:
        upper.replica, lower.replica = lower.replica, upper.replica
