"""A mixed-integer program, and what HiGHS can prove of it."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import csr_array

from spatial_ops.arrays import Floats
from spatial_ops.solving import milp

SLACK = 1e-6  # For the solver's rounding.
_OPTIMAL = 0
# Each is easier than the last. Unlike a time limit, a limit on the tree gives the same bound on every run.
_ATTEMPTS: list[dict[str, float]] = [
    {"node_limit": 200},
    {"node_limit": 200, "presolve": False, "mip_rel_gap": 0.02},
    {"node_limit": 200, "mip_rel_gap": 0.2},
]


@dataclass
class Program:
    costs: list[float] = field(default_factory=list)
    ranges: list[tuple[float, float]] = field(default_factory=list)
    is_whole: list[bool] = field(default_factory=list)
    entries: list[tuple[float, int, int]] = field(default_factory=list)
    limits: list[tuple[float, float]] = field(default_factory=list)
    shortfalls: list[int] = field(default_factory=list)  # Variables that are 0 in a solution, but give any program one.

    def variable(self, cost: float = 0.0, low: float = 0.0, high: float = math.inf, is_whole: bool = False) -> int:
        self.costs.append(cost)
        self.ranges.append((low, high))
        self.is_whole.append(is_whole)
        return len(self.costs) - 1

    def require(self, terms: dict[int, float], low: float, high: float = math.inf, may_fail: bool = False) -> None:
        if may_fail:
            self.shortfalls += [self.variable(high=0.0), self.variable(high=0.0)]
            terms = terms | dict(zip(self.shortfalls[-2:], (1.0, -1.0), strict=True))
        self.entries += [(factor, len(self.limits), variable) for variable, factor in terms.items()]
        self.limits.append((low - SLACK, high + SLACK))

    def least_cost(self, seconds: float | None) -> float | None:
        """A floor under the cost of every solution, which is infinite if there is none. None if nothing is proven.

        Only an optimal solve counts. So even the lack of a solution is shown by an optimum: the least shortfall.
        """
        deadline = time.perf_counter() + (seconds or math.inf)
        low, high = np.transpose(self.ranges)
        may_fall_short = np.isin(range(len(low)), self.shortfalls)
        for options in [*_ATTEMPTS, None]:
            if (least := self._optimum(np.array(self.costs), Bounds(low, high), options, deadline)) is not None:
                return least
            loose = Bounds(low, np.where(may_fall_short, np.inf, high))
            if (self._optimum(1.0 * may_fall_short, loose, options, deadline) or 0.0) > 1000 * SLACK:
                return math.inf
        return None

    def good_solution(self, options: dict[str, float] | None, zeros: Sequence[int] = ()) -> tuple[Floats, float] | None:
        """The best found with these variables at 0, and its cost. With no options, any may take a fraction."""
        low, high = np.transpose(self.ranges)
        high[list(zeros)] = 0
        is_whole = self.is_whole if options else None
        result = self._solved(np.array(self.costs), Bounds(low, high), is_whole, options or {})
        return None if result.x is None else (result.x, result.fun)

    def _solved(self, costs: Floats, bounds: Bounds, is_whole: list[bool] | None, options: dict[str, float]) -> Any:
        factors, rows, columns = zip(*self.entries, strict=True)
        matrix = csr_array((factors, (rows, columns)), shape=(len(self.limits), len(costs)))
        limits = LinearConstraint(matrix, *np.transpose(self.limits))
        return milp(costs, constraints=limits, integrality=is_whole, bounds=bounds, options=dict(options))

    def _optimum(
        self, costs: Floats, bounds: Bounds, options: dict[str, float] | None, deadline: float
    ) -> float | None:
        """With no options, any variable may take a fraction, and the clock does not count."""
        seconds = math.inf if options is None else deadline - time.perf_counter()
        if seconds <= 0:
            return None
        is_whole = self.is_whole if options else None
        result = self._solved(costs, bounds, is_whole, (options or {}) | {"time_limit": seconds})
        if result.status != _OPTIMAL:
            return None
        return result.mip_dual_bound if options and any(self.is_whole) else result.fun
