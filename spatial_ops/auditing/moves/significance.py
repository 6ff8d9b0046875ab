"""A move's p-values, before the correction."""

import numpy as np
import pandas as pd

from spatial_ops.auditing.moves.chain import Chain
from spatial_ops.auditing.moves.effects import SHARE, effects, lawful
from spatial_ops.auditing.moves.move import Move
from spatial_ops.auditing.moves.patches import RAGGED, TIDY, patches
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.kernel.rng import derive

_LOOKS = 50_000  # At effort 1.
_NEAR_THE_END = 0.02  # A p-value this small is worked out again, on a path
_LONGER = 12  # this many times as long.
_PATCHES = 12_000  # Of each kind.
_SHARES_ROOM = 2.0
_TIE = 1e-6


def among_listed(move: Move, table: pd.DataFrame, seed: int) -> pd.Series:
    """`table` has the effects of every way."""
    among_all = _rank(move, _tested(move, table))
    return np.maximum(among_all, _among_patches(move, among_all, seed))


def among_sampled(move: Move, tuned: Chain, steps: int, seed: int, effort: float) -> pd.Series:
    among_all = serial_test(move, tuned, steps, derive(seed, "test"), round(_LOOKS * effort))
    among_patches = _among_patches(move, among_all, seed)
    if (is_near := (among_all <= _NEAR_THE_END) & (among_all > among_patches)).any():
        longer = serial_test(move, tuned, steps, derive(seed, "longer"), round(_LONGER * _LOOKS * effort))
        among_all = among_all.mask(is_near, longer)
    return np.maximum(among_all, among_patches)


def serial_test(move: Move, tuned: Chain, steps: int, seed: int, looks: int) -> pd.Series:
    """Besag and Clifford's (1989) serial test, which holds however badly the chain mixes.

    The plan is put at a random place in a path of fixed length, and the reversible chain runs both ways from it. The
    ladder was tuned by chains that first gave the students back, so it does not favour the plan's own choice.
    """
    before = int(np.random.default_rng(seed).integers(looks + 1))
    path = [lawful(move, move.own[None])[1]]
    for leg, length in enumerate((before, looks - before)):
        chain = Chain(move, derive(seed, leg))
        chain.rungs[:] = tuned.rungs
        path += [lawful(move, chain.draw(min(_LOOKS, length - done), steps))[1] for done in range(0, length, _LOOKS)]
    return _rank(move, _tested(move, pd.concat(path)))


def _among_patches(move: Move, among_all: pd.Series, seed: int) -> pd.Series:
    """A way is unusual only if it is so among ragged patches, and among tidy ones, too."""
    if not (among_all <= SIGNIFICANT).any():
        return among_all * 0
    grown = (np.vstack([move.own, patches(move, derive(seed, kind), _PATCHES, kind)]) for kind in (RAGGED, TIDY))
    ranks = np.maximum(*(_rank(move, lawful(move, ways)[1], tie=0.5) for ways in grown))
    # Patches inside a group's own streets all have about its share, so a share needs more of the room for error.
    return np.minimum(1, ranks * np.where(ranks.index.str.startswith(SHARE), 1 / _SHARES_ROOM, _SHARES_ROOM))


def _tested(move: Move, table: pd.DataFrame) -> pd.DataFrame:
    return table[move.tested.holds(table["students"], table["border"])]


def _rank(move: Move, table: pd.DataFrame, tie: float = 1.0) -> pd.Series:
    """By measure: the share of these ways, the plan's among them, that are as extreme. `tie` is what a tie counts."""
    excess = (table - effects(move, move.own[None])[table.columns].iloc[0]).drop(columns="students")
    ties = tie * (excess.abs() <= _TIE).mean()
    as_high, as_low = (excess > _TIE).mean() + ties, (excess < -_TIE).mean() + ties
    return as_high.mask(excess.columns.str.startswith(SHARE), np.minimum(1, 2 * np.minimum(as_high, as_low)))
