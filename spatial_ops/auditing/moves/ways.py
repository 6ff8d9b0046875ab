"""The ways to make one move: all of them where they are few, and otherwise a sample."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats
from spatial_ops.auditing.budgets import PercentileBudget, rounds_for
from spatial_ops.auditing.diagnostics import diagnosed, ess_in_reach
from spatial_ops.auditing.moves.chain import Chain
from spatial_ops.auditing.moves.effects import lawful
from spatial_ops.auditing.moves.listing import listed
from spatial_ops.auditing.moves.move import Move
from spatial_ops.auditing.moves.significance import among_listed, among_sampled
from spatial_ops.kernel.rng import derive

_GIVES_BACK = (True, True, False, False)  # A chain each.
_STEPS = 4  # Between two looks of the test, for each unit of the sender's zone from side to side.
_TUNING_LOOKS = 10_000
_ROUND_LOOKS = 4_000
_SPACING = 4  # The percentiles' looks are this many times farther apart.
_FAIR_TRIAL = 0.25  # Of the rounds, before giving up
_HOPELESS = 1 / 3  # on chains with under this share of the ESS in reach. They still learn, so it is low.
_MOST_DRAWS = 2_000  # Of a chain, for the percentiles.
_FEWEST_DRAWS = 20


@dataclass(frozen=True, eq=False)
class Ways:
    choices: Flags  # A row a way, and a column a free node.
    effects: pd.DataFrame
    weights: Floats
    p_values: pd.DataFrame  # By measure, uncorrected.
    diagnostics: pd.DataFrame | None  # None where all are listed.
    all_chains_drew: bool = True


def ways_of(
    move: Move, seed: int, effort: float, pool: Executor, budget: PercentileBudget = PercentileBudget.FULL
) -> Ways:
    if (every := listed(move, max(effort, 0.01))) is None:
        return sampled(move, seed, effort, pool, budget)
    choices, table = lawful(move, every)
    return Ways(choices, table, move.weights(table["border"].to_numpy()), among_listed(move, table, seed), None)


def sampled(
    move: Move, seed: int, effort: float, pool: Executor, budget: PercentileBudget = PercentileBudget.FULL
) -> Ways:
    """Four chains run until they agree, the budget ends, or it plainly cannot suffice."""
    chains = [Chain(move, derive(seed, number), gives_back) for number, gives_back in enumerate(_GIVES_BACK)]
    steps = round(_STEPS * len(move.zones.free) ** 0.5)
    tuning = round(_TUNING_LOOKS * steps * min(effort, 1))
    _tune_alike(chains[:2], tuning, pool)
    p_values = among_sampled(move, chains[0], steps, seed, effort)
    rounds: list[list[Flags]] = []
    most = rounds_for(budget, effort)
    while True:
        if len(rounds) < most * _FAIR_TRIAL:
            _tune_alike(chains, tuning * max(1, len(rounds)) // 2, pool)
        for _ in range(min(1 + len(rounds) // 3, most - len(rounds))):
            rounds.append(list(pool.map(lambda chain: chain.draw(_ROUND_LOOKS, _SPACING * steps), chains)))
        kept = zip(*rounds[len(rounds) // 8 :], strict=True)  # The first are warm-up.
        drawn = [lawful(move, _evenly(np.vstack(parts), _MOST_DRAWS)) for parts in kept]
        length = min(len(table) for _, table in drawn)
        names = drawn[0][1].columns if length >= _FEWEST_DRAWS else []
        table = diagnosed(
            {name: np.array([_evenly(one[name].to_numpy(), length) for _, one in drawn]) for name in names}
        )
        done = len(rounds) / most
        if (
            (len(table) and table["row_converged"].all())
            or done >= 1
            or (done >= _FAIR_TRIAL and ess_in_reach(table, done) < _HOPELESS)
        ):
            break
    choices, rows = lawful(move, np.vstack([move.own, *(choices for choices, _ in drawn)]))
    return Ways(choices, rows, np.ones(len(rows)), p_values, table, length > 0)


def _tune_alike(chains: list[Chain], steps: int, pool: Executor) -> None:
    list(pool.map(lambda chain: chain.tune(steps), chains))
    handicaps = np.mean([chain.rungs["handicap"] for chain in chains], axis=0)
    for chain in chains:
        chain.rungs["handicap"] = handicaps


def _evenly(rows: Floats, most: int) -> Floats:
    return rows[np.linspace(0, len(rows), min(most, len(rows)), endpoint=False).astype(int)]
