"""What every chain looks like to `sample`, and the compiled ones."""

from typing import Protocol

from spatial_ops.arrays import Ints
from spatial_ops.chains.energy import Limits
from spatial_ops.chains.flip_chains import bounds_from, walk
from spatial_ops.chains.ladder import draw, new_ladder
from spatial_ops.chains.reversible import Window, metropolis
from spatial_ops.chains.terrain import moves, terrain_of
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import total
from spatial_ops.plans.problem import Problem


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


class ForestWalk:
    """Within the band and the cap. It prices no plan as it goes, so its best is the best of those that are kept."""

    def __init__(self, problem: Problem, space: Space, seed: int) -> None:
        self.space = space
        self.terrain = terrain_of(space, moves(problem))
        cap = Limits(burden=space.model.terms["max_moved"][0] - problem.transfers.moved)
        self.ladder = new_ladder(self.terrain, [cap], space.start[None], seed)
        self.kept: list[Ints] = []

    def advance(self, steps: int) -> int:
        self.kept.append(draw(self.terrain, self.ladder, 1, 1, steps)[0])
        return steps

    def current(self) -> Ints:
        return self.kept[-1]

    def best(self) -> Ints:
        return min(self.kept, key=lambda zone: total(self.space.state(0, zone), "cost"))
