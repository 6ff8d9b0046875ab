"""Metropolis-Hastings on the plans of a space, with probability proportional to exp(-beta x cost).

A proposal is a path of flips, each at a uniformly chosen end of a cut link. Its reverse is the same flips undone in
reverse order, so the Hastings ratio is a product over the path. Only the last plan must meet the band, the cap and
the window, which lets a path step over plans that do not. A proposal that fails counts as a step.
"""

import math
from typing import NamedTuple

import numpy as np

from spatial_ops.kernel.contiguity import known_to_split, stays_connected
from spatial_ops.kernel.cost import within_cap
from spatial_ops.kernel.flip import Flip, apply, move, price
from spatial_ops.kernel.jit import compiled, inlined, outlined
from spatial_ops.kernel.model import Model
from spatial_ops.kernel.proposals import random_cut_end
from spatial_ops.kernel.rng import uniform
from spatial_ops.kernel.state import State, keep_if_best
from spatial_ops.plans.enrolment import TOLERANCE

_PATH_SHARE = 0.05
_NONE = -1


class Window(NamedTuple):
    """Bounds on the totals of the same names."""

    misfit_low: float = -np.inf
    misfit_high: float = np.inf
    shape_low: float = -np.inf
    shape_high: float = np.inf
    moved_low: float = -np.inf


@compiled
def metropolis(model: Model, state: State, window: Window, beta: float, steps: int) -> int:
    """Returns the number of steps that changed the plan. It must begin inside the band, the cap and the window."""
    accepted = 0
    for _ in range(steps if state.totals[0].cut_count else 0):
        if uniform(state) < _PATH_SHARE:
            accepted += _try_path(model, state, window, beta)
            continue
        node, target = random_cut_end(model, state)
        if model.nodes[node].locked or known_to_split(state, node):
            continue
        flip = price(model, state, node, target)
        if _passes(model, state, window, flip, beta, 0.0, 1.0):
            apply(model, state, flip)
            keep_if_best(model, state)
            accepted += 1
    return accepted


@inlined
def _hastings(state: State, flip: Flip) -> float:
    """The chance of proposing the flip's reverse, over the chance of proposing it."""
    cut = state.totals[0].cut_count
    return flip.source_links * cut / (flip.target_links * (cut + flip.source_links - flip.target_links))


@inlined
def _passes(model: Model, state: State, window: Window, flip: Flip, beta: float, cost: float, ratio: float) -> bool:
    """Whether to accept a path that ends with this flip, given the cost and Hastings ratio of the flips before."""
    totals = state.totals[0]
    misfit = totals.misfit + flip.misfit
    shape = totals.shape + flip.shape
    moved = totals.moved + flip.moved
    inside = (
        (flip.breaches == 0)
        & (totals.excess + flip.excess < TOLERANCE / 2)
        & within_cap(model, moved)
        & (moved >= window.moved_low)
        & (window.misfit_low <= misfit)
        & (misfit <= window.misfit_high)
        & (window.shape_low <= shape)
        & (shape <= window.shape_high)
    )
    if not inside:
        return False
    ratio *= _hastings(state, flip) * (math.exp(-beta * (cost + flip.cost)) if beta else 1.0)
    return uniform(state) < ratio and stays_connected(model, state, flip.node)


@outlined
def _try_path(model: Model, state: State, window: Window, beta: float) -> bool:
    """Two flips or three. Returns whether the plan changed: a path may lead back to where it began."""
    first = second = first_source = second_source = _NONE
    cost = 0.0
    ratio = 1.0
    length = 2 + (uniform(state) < 0.3)
    for position in range(length):
        node, target = random_cut_end(model, state)
        if model.nodes[node].locked:
            break
        flip = price(model, state, node, target)
        if position == length - 1:
            if _passes(model, state, window, flip, beta, cost, ratio):
                apply(model, state, flip)
                keep_if_best(model, state)
                origin = first_source if length == 2 else second_source
                return not (node == first and (length == 2 or second == node) and target == origin)
        elif flip.breaches == 0 and stays_connected(model, state, node):
            cost = cost + flip.cost
            ratio = ratio * _hastings(state, flip)
            apply(model, state, flip)
            second = first
            second_source = first_source
            first = node
            first_source = flip.source
        else:
            break
    if first != _NONE:
        move(model, state, first, first_source)
    if second != _NONE:
        move(model, state, second, second_source)
    return False
