"""A move's p-values by measure, before the correction: `p_raw` among all its ways, and `among_patches`."""

from itertools import pairwise

import numpy as np
import pandas as pd

from spatial_ops.auditing.moves.chain import Chain
from spatial_ops.auditing.moves.effects import SHARE, effects, lawful
from spatial_ops.auditing.moves.move import Move
from spatial_ops.auditing.moves.patches import RAGGED, TIDY, patches
from spatial_ops.auditing.verdict import SIGNIFICANT
from spatial_ops.kernel.rng import derive

# At effort 1, the looks along each path. A p-value under the limit beside it is worked out again, on the next path.
_PATHS = ((10_000, 0.1), (50_000, 0.01), (600_000, 0.0))
_LOOKS_AT_ONCE = 10_000
_PATCHES = 3_000  # Of each kind.
_TIE = 1e-6


def among_listed(move: Move, table: pd.DataFrame, seed: int) -> pd.DataFrame:
    """`table` has the effects of every way."""
    return _beside_patches(move, _among_all(move, table), seed)


def among_sampled(move: Move, tuned: Chain, steps: int, seed: int, effort: float) -> pd.DataFrame:
    def on_path(looks: int) -> pd.Series:
        return serial_test(move, tuned, steps, derive(seed, "test", looks), round(looks * effort))

    table = _beside_patches(move, on_path(_PATHS[0][0]), seed)
    is_near = table["among_patches"] <= SIGNIFICANT
    for (_, limit), (looks, _) in pairwise(_PATHS):
        is_near &= table["p_raw"] <= limit
        if is_near.any():
            table["p_raw"] = table["p_raw"].mask(is_near, on_path(looks))
    return table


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
        for done in range(0, length, _LOOKS_AT_ONCE):
            path.append(lawful(move, chain.draw(min(_LOOKS_AT_ONCE, length - done), steps))[1])
    return _among_all(move, pd.concat(path))


def _among_all(move: Move, table: pd.DataFrame) -> pd.Series:
    rank = _rank(move, table[move.tested.holds(table["students"], table["border"])], tie=1.0)
    return rank.mask(rank.index.str.startswith(SHARE), np.minimum(1, 2 * rank))


def _beside_patches(move: Move, among_all: pd.Series, seed: int) -> pd.DataFrame:
    """A way is unusual only if it is so among ragged patches, and among tidy ones, too."""
    among_patches = among_all * 0
    if (among_all <= _PATHS[0][1]).any():
        grown = (np.vstack([move.own, patches(move, derive(seed, kind), _PATCHES, kind)]) for kind in (RAGGED, TIDY))
        among_patches = np.maximum(*(_rank(move, lawful(move, ways)[1], tie=0.5) for ways in grown))
    return pd.DataFrame({"p_raw": among_all, "among_patches": among_patches})


def _rank(move: Move, table: pd.DataFrame, tie: float) -> pd.Series:
    """By measure: the share of these ways, the plan's among them, that are as high; for a share, on the nearer side.

    `tie` is what a tie counts.
    """
    excess = (table - effects(move, move.own[None])[table.columns].iloc[0]).drop(columns="students")
    ties = tie * (excess.abs() <= _TIE).mean()
    as_high, as_low = (excess > _TIE).mean() + ties, (excess < -_TIE).mean() + ties
    return as_high.mask(excess.columns.str.startswith(SHARE), np.minimum(as_high, as_low))
