"""Runs tempered chains on a reference until they agree or the budget ends, keeping what an audit needs."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.auditing import diagnostics
from spatial_ops.auditing.audited_measures import measured, published
from spatial_ops.auditing.reference import Reference, typical_unit
from spatial_ops.chains.tempering import Ladder, new_ladder, temper
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.state import forked, total
from spatial_ops.plans.problem import Problem

CHAINS = 4
FEWEST_ARRIVALS = 3  # In each chain. Without plans from the far end, chains may agree only because none has left home.
DRAWS_A_ROUND = 126
_MIN_ROUNDS = 2
_WARM_UP_SHARE = 0.05  # Of the budget, at most.
_WARM_UP_TRADES = 200  # For each rung, at most.
_PROMISING_ARRIVALS = 100  # In all chains, over the whole budget. Each is worth about one independent draw.
_FAIR_TRIAL = 0.25  # Of the budget, before giving up
_HOPELESS = 0.5  # on chains with under this share of the ESS in reach. Some with 0.8 went on to converge.
_FIRST_RUNGS, _MOST_RUNGS = 8, 24
_REFUSAL = 0.6  # The ladder is spaced so that about this share of trades is refused.
_LOOSEST = 0.1  # The last rung's stiffness.
_HARDEST = 3.0  # For each student, just below the first rung.
_SOFTEST = 1.0  # For each typical unit, on the last rung.
_STUCK_BELOW = 1e-4  # An acceptance rate.
_SWEEP = 0.25  # Steps between two trades, for each flip that there is to choose from.
_MOST_TRADES = 32  # Between two draws.


class Chains:
    def __init__(self, problem: Problem, reference: Reference, budget: float, seed: int, pool: Executor) -> None:
        """`budget` is the most steps to take, over all chains and rungs."""
        self.problem = problem
        self.reference = reference
        self.budget = budget
        self.seed = seed
        self.pool = pool
        self.origin = reference.space.state(0)
        # The first rounds fit in the trial, so that hopeless chains end with it.
        self.trial_steps_a_draw = _FAIR_TRIAL * budget / (CHAINS * _MIN_ROUNDS * DRAWS_A_ROUND)
        affordable = self.trial_steps_a_draw / _MOST_RUNGS
        self.sweep = max(50, round(min(_SWEEP * 2 * total(self.origin, "cut_count"), affordable)))
        self.spent = 0
        self.tables: list[list[pd.DataFrame]] = []  # By round and chain.
        self.apart = np.zeros(CHAINS)
        self.has_left = np.zeros(CHAINS, bool)
        self.steps = 0  # Of each rung, since the warm-up.
        self._failed_pilot = self._pilot(has_arrivals=self._warm_up() > 0)

    @property
    def _arrivals(self) -> int:
        return sum(ladder.rungs["arrivals"][0] for ladder in self.ladders)

    def _warm_up(self) -> int:
        """Space the rungs so that all trades are about equally likely. Returns the arrivals on the last trial."""
        places = np.linspace(0, 1, _FIRST_RUNGS)
        self.ladders = [self._ladder(chain, places, None) for chain in range(CHAINS)]
        for turn, share in enumerate((0.1, 0.2, 0.3, 0.4)):
            affordable = share * _WARM_UP_SHARE * self.budget / (CHAINS * len(places) * self.sweep)
            self._run(1, int(np.clip(affordable, 2, share * _WARM_UP_TRADES * len(places))))
            arrivals = self._arrivals
            rungs = np.concatenate([ladder.rungs[None, :-1] for ladder in self.ladders])
            barrier = np.cumsum([0, *(rungs["refusals"].sum(axis=0) / rungs["offers"].sum(axis=0) + 0.01)])
            count = int(np.clip(np.ceil(barrier[-1] / _REFUSAL) + 1, 3, _MOST_RUNGS))
            spaced = np.interp(np.linspace(0, barrier[-1], count), barrier, places)
            nearest = np.abs(spaced[:, None] - places).argmin(axis=1)
            plans = [ladder.replicas.zone[ladder.rungs["replica"][nearest]] for ladder in self.ladders]
            places = spaced
            self.ladders = [self._ladder((turn, chain), places, plans[chain]) for chain in range(CHAINS)]
        affordable = self.trial_steps_a_draw / (len(places) * self.sweep)
        round_trip = 2 * len(places)  # A short ladder forgets a draw sooner.
        self.trades = int(np.clip(affordable, 1, min(round_trip, _MOST_TRADES)))
        return arrivals

    def _pilot(self, has_arrivals: bool) -> list[Ints] | None:
        """Half a round shows how fast plans come up the ladder. If too slowly, its draws are all that there will be.

        Where none came in the warm-up, an eighth may already show it.
        """
        before = self.spent
        half, eighth = DRAWS_A_ROUND // 2, DRAWS_A_ROUND // 8
        parts = []
        for draws in (half,) if has_arrivals else (eighth, half - eighth):
            parts.append(self._run(draws, self.trades))
            # One more than were seen, so that a larger budget is always tried.
            if (self._arrivals + 1) * self.budget / (self.spent - before) < _PROMISING_ARRIVALS:
                return list(np.concatenate(parts, axis=1))
        for ladder in self.ladders:
            ladder.rungs[["accepted", "arrivals"]] = 0
        return None

    def _ladder(self, name: object, places: Floats, plans: Ints | None) -> Ladder:
        space = self.reference.space
        seeds = [derive(self.seed, name, rung) for rung in range(len(places))]
        if plans is None:
            ladder = new_ladder([forked(self.origin, seed) for seed in seeds])
        else:
            ladder = new_ladder([space.state(seed, plan) for seed, plan in zip(seeds, plans, strict=True)])
        softest = min(_HARDEST, _SOFTEST / typical_unit(self.problem))
        ladder.rungs["stiffness"] = _LOOSEST**places
        ladder.rungs["hardness"] = np.where(places > 0, _HARDEST * (softest / _HARDEST) ** places, np.inf)
        return ladder

    def _run(self, draws: int, trades: int) -> list[Ints]:
        space = self.reference.space

        def run(ladder: Ladder) -> Ints:
            zones = np.zeros((draws, len(space.start)), np.int32)
            temper(space.model, ladder, self.reference.limits, self.sweep, trades, zones)
            return zones

        self.spent += CHAINS * len(self.ladders[0].rungs) * draws * trades * self.sweep
        return list(self.pool.map(run, self.ladders))

    def run_round(self) -> tuple[Ints, pd.DataFrame]:
        """The new draws of all chains, and their measures."""
        zones = self._failed_pilot or self._run(DRAWS_A_ROUND, self.trades)
        self.steps += len(zones[0]) * self.trades * self.sweep
        self.has_left |= [(draws != self.reference.space.start).any() for draws in zones]
        plans = [self.reference.space.to_units(draws) for draws in zones]
        tables = list(self.pool.map(lambda draws: measured(self.problem, draws), plans))
        self.tables.append(tables)
        self.apart += (np.array(plans) != np.roll(plans, 1, axis=0)).mean(axis=(1, 2))
        return np.concatenate(plans), pd.concat(tables, ignore_index=True)

    def draws(self, measure: str) -> Floats:
        return np.hstack([[table[measure].to_numpy() for table in by_chain] for by_chain in self.tables])

    def summary(self) -> pd.DataFrame:
        acceptance = np.array([ladder.rungs["accepted"].mean() for ladder in self.ladders]) / self.steps
        return pd.DataFrame(
            {
                "ensemble": self.reference.name,
                "chain": range(CHAINS),
                "steps": self.steps,
                "acceptance_rate": acceptance,
                "diversity": self.apart / len(self.tables),
                "stuck": (acceptance < _STUCK_BELOW) | ~self.has_left,
                "rungs": len(self.ladders[0].rungs),
                "arrivals": [ladder.rungs["arrivals"][0] for ladder in self.ladders],
            }
        )

    def diagnosed(self) -> pd.DataFrame:
        names = published(self.problem, self.reference.name, self.tables[0][0])
        table = diagnostics.diagnosed({name: self.draws(name) for name in names})
        table["row_converged"] &= all(ladder.rungs["arrivals"][0] >= FEWEST_ARRIVALS for ladder in self.ladders)
        return table

    def should_stop(self) -> bool:
        """Once converged, out of budget, or plainly unable to converge."""
        rounds = len(self.tables)
        if self._failed_pilot:
            return rounds > 0
        is_last = self.spent >= self.budget and rounds >= _MIN_ROUNDS
        # The diagnostics take time, so they are worked out less and less often.
        if rounds < _MIN_ROUNDS or (not is_last and rounds % (1 + rounds // 8)):
            return False
        table = self.diagnosed()
        done = self.spent / self.budget
        is_hopeless = done >= _FAIR_TRIAL and diagnostics.ess_in_reach(table, done) < _HOPELESS
        return bool(table["row_converged"].all() or is_last or is_hopeless)
