"""What every chain looks like to `sample`, and the two compiled ones."""

from typing import Protocol

from spatial_ops.arrays import Ints
from spatial_ops.chains.flip_chains import bounds_from, walk
from spatial_ops.chains.reversible import Window, metropolis
from spatial_ops.kernel.space import Space


class Walker(Protocol):
    def advance(self, steps: int) -> int:
        """Returns the steps taken: fewer only if no move is valid."""

    def current(self) -> Ints: ...

    def best(self) -> Ints: ...


class _Compiled:
    def __init__(self, space: Space, seed: int) -> None:
        self.model = space.model
        self.state = space.state(seed)

    def current(self) -> Ints:
        return self.state.zone.copy()

    def best(self) -> Ints:
        return self.state.best


class CompiledFlips(_Compiled):
    def __init__(self, space: Space, seed: int, chain: str) -> None:
        super().__init__(space, seed)
        self.bounds = bounds_from(self.state, chain)

    def advance(self, steps: int) -> int:
        return walk(self.model, self.state, self.bounds, steps)


class Reversible(_Compiled):
    def __init__(self, space: Space, seed: int, beta: float) -> None:
        super().__init__(space, seed)
        self.beta = float(beta)

    def advance(self, steps: int) -> int:
        metropolis(self.model, self.state, Window(), self.beta, steps)
        return steps
