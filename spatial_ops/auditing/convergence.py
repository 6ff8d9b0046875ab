"""Runs dispersed chains on a reference until they agree or the budget ends, keeping what an audit needs."""

from concurrent.futures import Executor

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.auditing import diagnostics
from spatial_ops.auditing.audited_measures import measured, plan_wide
from spatial_ops.auditing.reference import Reference
from spatial_ops.chains.reversible import metropolis
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.state import State, recount
from spatial_ops.plans.problem import Problem

CHAINS = 4
MAX_RHAT = 1.01
MIN_ESS = 400
DRAWS_A_ROUND = 125
MIN_ROUNDS = 2
_FAIR_TRIAL = 8  # Rounds before giving up.
_STUCK_BELOW = 1e-4  # An acceptance rate.


class Chains:
    def __init__(self, problem: Problem, reference: Reference, thin: int, seed: int, pool: Executor) -> None:
        self.problem = problem
        self.reference = reference
        self.thin = thin
        self.pool = pool
        self.states = list(pool.map(lambda chain: self._dispersed(derive(seed, chain), chain), range(CHAINS)))
        self.tables: list[list[pd.DataFrame]] = []  # By round and chain.
        self.converged = False
        self.accepted = np.zeros(CHAINS)
        self.apart = np.zeros(CHAINS)

    def _dispersed(self, seed: int, chain: int) -> State:
        """The first chain starts at the plan. The others are driven off, each toward its own random utilisations."""
        space = self.reference.space
        window = self.reference.window
        steps = DRAWS_A_ROUND * self.thin
        state = space.state(seed)
        if chain:
            schools = space.model.schools.copy()
            schools["target"] = np.random.default_rng(seed).uniform(0.6, 1.4, len(schools))
            pull = space.reweighted(squared_misfit=1, raggedness=0, moved=0, travel=0, diversity=0)
            model = pull.model._replace(schools=schools)
            recount(model, state)
            metropolis(model, state, window, 30.0, steps // 2)
            recount(space.model, state)
        metropolis(space.model, state, window, 0.0, steps)  # The warm-up.
        return state

    def _draw(self, state: State) -> tuple[Ints, pd.DataFrame, int]:
        space = self.reference.space
        zones = []
        accepted = 0
        recount(space.model, state)
        for _ in range(DRAWS_A_ROUND):
            accepted += metropolis(space.model, state, self.reference.window, 0.0, self.thin)
            zones.append(state.zone.copy())
        plans = space.to_units(np.array(zones))
        return plans, measured(self.problem, plans), accepted

    def run_round(self) -> tuple[Ints, pd.DataFrame]:
        """The new draws of all chains, and their measures."""
        plans, tables, accepted = zip(*self.pool.map(self._draw, self.states), strict=True)
        self.tables.append(list(tables))
        self.accepted += accepted
        self.apart += (np.array(plans) != np.roll(plans, 1, axis=0)).mean(axis=(1, 2))
        return np.concatenate(plans), pd.concat(tables, ignore_index=True)

    @property
    def steps(self) -> int:
        return len(self.tables) * DRAWS_A_ROUND * self.thin

    def draws(self, measure: str) -> Floats:
        return np.hstack([[table[measure].to_numpy() for table in by_chain] for by_chain in self.tables])

    def summary(self) -> pd.DataFrame:
        acceptance = self.accepted / self.steps
        return pd.DataFrame(
            {
                "ensemble": self.reference.name,
                "chain": range(CHAINS),
                "steps": self.steps,
                "acceptance_rate": acceptance,
                "diversity": self.apart / len(self.tables),
                "stuck": acceptance < _STUCK_BELOW,
            }
        )

    def _worst(self) -> tuple[float, float]:
        """The highest R-hat and lowest ESS. A measure that never varies has neither, and does not count."""
        all_draws = [self.draws(measure) for measure in plan_wide(self.problem, self.reference.name)]
        sizes = [size(draws) for draws in all_draws for size in (diagnostics.bulk_ess, diagnostics.tail_ess)]
        return np.nanmax([1.0, *map(diagnostics.rhat, all_draws)]), np.nanmin([np.inf, *sizes])

    def should_stop(self, rounds: int) -> bool:
        """Once converged; or once the ESS grows at under a third of the rate that would get there in `rounds`."""
        done = len(self.tables)
        (rhat, ess) = self._worst()
        is_stuck = self.summary()["stuck"].any()
        self.converged = bool(done >= MIN_ROUNDS and rhat < MAX_RHAT and ess >= MIN_ESS and not is_stuck)
        return self.converged or (done >= _FAIR_TRIAL and (is_stuck or 3 * ess * rounds / done < MIN_ESS))
