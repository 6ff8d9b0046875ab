"""Runs forest walks on a law until they agree or the budget ends, keeping what an audit needs."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.auditing import diagnostics
from spatial_ops.auditing.law import Law
from spatial_ops.auditing.warming import CHAINS, FIRST_RUNGS, WarmUp
from spatial_ops.chains.ladder import Ladder
from spatial_ops.search.job import Job

_FEWEST_ARRIVALS = (
    3  # In each ladder. Without plans from the far end, chains may agree only because none has left home.
)
_DRAWS_A_ROUND, _FEWEST_DRAWS_A_ROUND = 126, 8  # Of each chain.
_FIRST_ROUNDS = 2
_MOST_DRAWS = 1008  # Then every other one is dropped, and later ones are twice as far apart.
_FIRST_SWEEPS = 4  # Between two draws.
_WARM_UP_SHARE = 0.06  # Of the budget, at most.
_WARM_UP_SWEEPS = 500  # Of each chain, at most.
_SPACING_SWEEPS = 5000  # Likewise, to space a ladder.
_FAIR_TRIAL = 0.1  # Of the budget, before adding rungs,
_LONG_TRIAL = 0.3  # or giving up
_HOPELESS = 0.5  # on rows with under this share of the ESS in reach.
_MANY_ROWS = 0.05  # Rungs slow every row, so they are added only for this share of them.
_LADDER_SWEEPS = 1000  # A ladder that cannot afford so many is not worth its rungs.
_STUCK_BELOW = 1e-5  # An acceptance rate.


class Chains:
    def __init__(
        self,
        law: Law,
        score: Callable[[Ints], pd.DataFrame],
        watched: list[str],
        budget: float,
        job: Job,
        pool: Executor,
    ) -> None:
        """`score` gives a row of measures for each plan, of which the `watched` must converge.

        `budget` is the most steps to take, over all chains and rungs.
        """
        self.law = law
        self.score = score
        self.watched = watched
        self.budget = budget
        self.job = job
        self.pool = pool
        self.warm_up = WarmUp(law, job.seed, pool)
        self.sampled = 0  # Steps, outside the warm-up.
        self._begin(self.warm_up.started(self._sweeps_to_warm(_WARM_UP_SWEEPS)))

    def run(self) -> None:
        """Until converged, out of budget, or plainly unable to converge."""
        while True:
            self._draw_more()
            self.job.report(0.0, self.spent / self.budget)
            self.checks = self._diagnosed()
            if self.checks["row_converged"].all() or self._affordable_draws < _FEWEST_DRAWS_A_ROUND:
                break
            is_hopeless = self._hopeless_rows()
            disagree = is_hopeless.sum() >= _MANY_ROWS * len(self.watched)
            if disagree and self.spent >= _FAIR_TRIAL * self.budget and self._may_add_rungs:
                self._begin(self.warm_up.with_rungs(self.ladders, self._sweeps_to_warm(_SPACING_SWEEPS)))
            elif is_hopeless.all() and self.spent >= _LONG_TRIAL * self.budget:
                break
        self.job.report(0.0, 1.0)

    @property
    def spent(self) -> int:
        return self.warm_up.spent + self.sampled

    @property
    def spare_steps(self) -> float:
        """What chains that have converged leave for others."""
        return max(0.0, self.budget - self.spent) if self.checks["row_converged"].all() else 0.0

    @property
    def rungs(self) -> int:
        return len(self.ladders[0].rungs)

    def _sweeps_to_warm(self, most: int) -> int:
        return min(most, int(_WARM_UP_SHARE * self.budget / (CHAINS * self.law.sweep)))

    def _begin(self, ladders: list[Ladder]) -> None:
        self.ladders = ladders
        self.sweeps = _FIRST_SWEEPS
        self.steps = 0  # Of each rung of these ladders.
        self.zones = np.zeros((CHAINS, 0, len(self.law.space.start)), np.int16)
        self.tables = [pd.DataFrame()] * CHAINS

    @property
    def _affordable_draws(self) -> int:
        return int((self.budget - self.spent) / (CHAINS * self.rungs * self.sweeps * self.law.sweep))

    @property
    def _may_add_rungs(self) -> bool:
        return self.rungs == 1 and self.budget - self.spent >= _LADDER_SWEEPS * CHAINS * FIRST_RUNGS * self.law.sweep

    def _draw_more(self) -> None:
        if self.zones.shape[1] >= _MOST_DRAWS:
            self.zones = self.zones[:, 1::2]
            self.tables = [table[1::2] for table in self.tables]
            self.sweeps *= 2
        wanted = _DRAWS_A_ROUND * (1 if self.steps else _FIRST_ROUNDS)
        draws = max(_FEWEST_DRAWS_A_ROUND, min(wanted, self._affordable_draws))
        zones, tables = zip(*self.pool.map(lambda ladder: self._drawn(ladder, draws), self.ladders), strict=True)
        self.zones = np.concatenate([self.zones, zones], axis=1)
        self.tables = [pd.concat(pair, ignore_index=True) for pair in zip(self.tables, tables, strict=True)]
        steps = draws * self.sweeps * self.law.sweep
        self.steps += steps
        self.sampled += CHAINS * self.rungs * steps

    def _drawn(self, ladder: Ladder, draws: int) -> tuple[Ints, pd.DataFrame]:
        zones = self.law.draw(ladder, draws, self.sweeps)
        return zones, self.score(self.law.space.to_units(zones))

    def _diagnosed(self) -> pd.DataFrame:
        return self.diagnosed({name: self.draws(name) for name in self.watched})

    def diagnosed(self, draws: dict[Any, Floats]) -> pd.DataFrame:
        """No row converges while a chain is stuck, or a ladder has not been climbed."""
        table = diagnostics.diagnosed(draws)
        has_climbed = self.rungs == 1 or min(self._arrivals) >= _FEWEST_ARRIVALS
        table["row_converged"] &= has_climbed and not self._are_stuck.any()
        return table

    def _hopeless_rows(self) -> pd.Series:
        """For each row that has not converged: whether the rest of the budget would leave it far short."""
        own = CHAINS * self.rungs * self.steps
        least = self.checks.loc[~self.checks["row_converged"], ["ess", "ess_tail"]].min(axis=1).fillna(0)
        return least * (1 + (self.budget - self.spent) / own) < _HOPELESS * diagnostics.MIN_ESS

    @property
    def _arrivals(self) -> list[int]:
        return [ladder.rungs["arrivals"][0] for ladder in self.ladders]

    @property
    def _acceptance(self) -> Floats:
        return np.array([ladder.forests.totals["accepted"].mean() for ladder in self.ladders]) / self.steps

    @property
    def _are_stuck(self) -> Floats:
        return (self._acceptance < _STUCK_BELOW) | (self.zones == self.law.space.start).all(axis=(1, 2))

    def draws(self, measure: str) -> Floats:
        """By chain and time."""
        return np.array([table[measure].to_numpy() for table in self.tables])

    @property
    def scores(self) -> pd.DataFrame:
        """A row a draw, chain after chain."""
        return pd.concat(self.tables, ignore_index=True)

    def plans(self, rows: Ints) -> Ints:
        """The plans of units behind these rows of `scores`."""
        return self.law.space.to_units(self.zones[np.divmod(rows, self.zones.shape[1])])

    def agreement(self) -> Floats:
        """By unit: the share of the draws that leave it as the plan has it."""
        space = self.law.space
        by_node = (self.zones == space.start).mean(axis=(0, 1))
        return np.where(space.layout.node_of >= 0, by_node[space.layout.node_of], 1.0)

    def shares(self) -> Floats:
        """By unit and school: the share of the draws that send it there."""
        space = self.law.space
        nodes = np.arange(len(space.start))
        counts = np.zeros((len(nodes) + 1, len(space.model.schools)))  # The last row is for units with no school.
        for chain in self.zones:
            for zone in chain:
                counts[nodes, zone] += 1
        shares = np.zeros((len(space.layout.node_of), len(space.layout.anchors)))
        shares[:, space.layout.anchors >= 0] = counts[space.layout.node_of] / (CHAINS * self.zones.shape[1])
        return shares

    def described(self, values: pd.Series) -> pd.DataFrame:
        """For the plan's value of each watched measure: its place among the draws, and their diagnostics."""
        rows = [diagnostics.described(self.draws(name), value) for name, value in values.items()]
        return pd.DataFrame(rows, index=values.index).join(self.checks)

    def summary(self, ensemble: str) -> pd.DataFrame:
        node_of = self.law.space.layout.node_of
        units = np.bincount(node_of[node_of >= 0])
        differs = (self.zones != np.roll(self.zones, 1, axis=0)).mean(axis=1)
        return pd.DataFrame(
            {
                "ensemble": ensemble,
                "chain": range(CHAINS),
                "steps": self.steps,
                "acceptance_rate": self._acceptance,
                "diversity": differs @ units / len(node_of),
                "stuck": self._are_stuck,
                "rungs": self.rungs,
                "arrivals": self._arrivals,
            }
        )
