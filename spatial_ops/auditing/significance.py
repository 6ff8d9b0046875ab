"""Besag and Clifford's (1989) parallel test, which holds however badly the chain mixes.

Walk from the plan to a hub, then from the hub along many spokes. The chain is reversible, so if the plan is a draw
from the target, it and the spokes' ends are exchangeable, and its rank among them is uniform.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor

import numpy as np

from spatial_ops.arrays import Floats, Ints
from spatial_ops.chains.reversible import Window, metropolis
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, forked

_TIE = 1e-9


def spoke_ends(
    space: Space, window: Window, batches: Iterable[range], steps: int, seed: int, pool: Executor | None
) -> Iterator[Ints]:
    """For each batch of spokes, their ends, as plans of units."""

    def walk_from(origin: State, leg: object) -> Ints:
        state = forked(origin, derive(seed, leg))
        metropolis(space.model, state, window, 0.0, steps)
        return state.zone

    hub = space.state(0, walk_from(space.state(0), "hub"))
    each: Callable[..., Iterator[Ints]] = pool.map if pool else map
    for legs in batches:
        yield space.to_units(np.array([*each(lambda leg: walk_from(hub, leg), legs)]))


def p_values(badness: Floats) -> Floats:
    """Per column, the share of rows at least as high as the first. Ties count against the test."""
    return (badness >= badness[0] - _TIE * np.maximum(1, np.abs(badness[0]))).mean(axis=0)


def family_p_values(values: Floats, is_two_sided: bool = True, is_pooled: bool = False) -> tuple[Floats, Floats]:
    """For many like measures: each alone, and corrected for all by the largest deviation in a row.

    The mean and spread are those of all rows, the first included, which keeps the rows exchangeable.
    """
    spread = values.std(axis=0)
    if is_pooled:  # A measure that hardly varies lies many deviations out whenever it does, and would drown the others.
        spread = np.maximum(spread, spread.mean())
    excess = (values - values.mean(axis=0)) / np.where(spread > _TIE, spread, np.inf)
    deviation = np.abs(excess) if is_two_sided else excess
    return p_values(deviation), (deviation.max(axis=1)[:, None] >= deviation[0] - _TIE).mean(axis=0)
