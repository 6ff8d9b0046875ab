"""Readies the chains of a law: their starts, and the ladders that they climb if they disagree without."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Floats, Ints
from spatial_ops.auditing.law import Law
from spatial_ops.chains.ladder import Ladder, new_ladder
from spatial_ops.kernel.rng import derive

_FORGETS = (False, False, True, True)  # A chain each.
CHAINS = len(_FORGETS)
FIRST_RUNGS, _MOST_RUNGS = 6, 16
_FORGETTING = (1.0, 1.0, 1.0, 0.8, 0.6, 0.4, 0.2, 0.01, 0.0, 0.0)  # The looseness of each stage of the warm-up.
_LAST_RUNG = 0.7  # Its looseness. To cross between kinds of plan takes less than to forget one.
_SPACING = (0.1, 0.2, 0.3, 0.4)  # Each trial's share of the sweeps.
_REFUSAL = 0.5  # The ladder is spaced so that about this share of trades is refused.


@dataclass
class WarmUp:
    law: Law
    seed: int
    pool: Executor
    spent: int = 0  # Steps.

    def started(self, sweeps: int) -> list[Ladder]:
        """One rung each. Two chains first forget the plan under loose limits, or all might agree by staying near it."""
        self.spent += CHAINS * sweeps * self.law.sweep
        return list(self.pool.map(lambda chain: self._started(chain, sweeps), range(CHAINS)))

    def _started(self, chain: int, sweeps: int) -> Ladder:
        law = self.law
        plans = law.space.start[None]
        for stage, looseness in enumerate(_FORGETTING):
            ladder = self._ladder([looseness * _FORGETS[chain]], plans, chain, stage)
            plans = law.draw(ladder, 1, max(1, sweeps // len(_FORGETTING)))
        if not law.is_under_the_ceiling(plans[0]):  # It found no way back.
            plans = law.space.start[None]
        return self._ladder([0.0], plans, chain)

    def with_rungs(self, ladders: list[Ladder], sweeps: int) -> list[Ladder]:
        """Ladders from the same plans, spaced so that all trades are about equally likely."""
        places = np.linspace(0, _LAST_RUNG, FIRST_RUNGS)
        plans = [ladder.plans[[0] * FIRST_RUNGS] for ladder in ladders]
        for trial, share in enumerate(_SPACING):
            ladders = [self._ladder(places, own, "trial", trial, chain) for chain, own in enumerate(plans)]
            self._run(ladders, max(2, round(share * sweeps / len(places))))
            spaced = _evenly_refused(places, ladders)
            nearest = np.abs(spaced[:, None] - places).argmin(axis=1)
            plans = [ladder.plans[nearest] for ladder in ladders]
            places = spaced
        return [self._ladder(places, own, "spaced", chain) for chain, own in enumerate(plans)]

    def _ladder(self, places: Floats | list[float], plans: Ints, *name: object) -> Ladder:
        limits = [self.law.limits(place) for place in places]
        return new_ladder(self.law.terrain, limits, plans, derive(self.seed, *name))

    def _run(self, ladders: list[Ladder], sweeps: int) -> None:
        law = self.law
        self.spent += CHAINS * len(ladders[0].rungs) * sweeps * law.sweep
        list(self.pool.map(lambda ladder: law.draw(ladder, 1, sweeps), ladders))


def _evenly_refused(places: Floats, ladders: list[Ladder]) -> Floats:
    rungs = np.stack([ladder.rungs[:-1] for ladder in ladders])
    refused = rungs["refusals"].sum(axis=0) / rungs["offers"].sum(axis=0)
    barrier = np.cumsum([0, *(refused + 0.01)])  # It must rise, even where no trade is refused.
    count = int(np.clip(np.ceil(barrier[-1] / _REFUSAL) + 1, 3, _MOST_RUNGS))
    return np.interp(np.linspace(0, barrier[-1], count), barrier, places)
