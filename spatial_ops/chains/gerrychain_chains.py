"""BAA, BCAA, AIO and ReCom on GerryChain's own MarkovChain."""

import math
import random
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gerrychain import MarkovChain, Partition
from gerrychain.constraints import single_flip_contiguous
from gerrychain.proposals import propose_random_flip
from gerrychain.proposals.multi_member_tree_proposals import build_multi_member_recom_proposal_fn
from gerrychain.proposals.tree_proposals import MetagraphError
from gerrychain.tree import PopulationBalanceError, bipartition_tree

from spatial_ops.arrays import Ints
from spatial_ops.chains.flip_chains import ROUNDING, bounds_from
from spatial_ops.chains.partitions import SpaceGraph
from spatial_ops.findings import refusal
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import recount, total
from spatial_ops.plans.problem import Problem

Constraint = Callable[[Partition], bool]
_REDRAWS_BEFORE_A_SCAN = 200
_RECOM_SLACK = 0.2
_TREES_A_PAIR = 10


class NoValidMoveError(Exception):
    """Raised from the proposal, since GerryChain would redraw for ever."""


class RuleTotals(NamedTuple):
    cost: float
    excess: float
    moved: float
    breaches: float


class _OnGerryChain:
    def __init__(self, graph: SpaceGraph, updaters: dict[str, Any], constraints: Sequence[Constraint]) -> None:
        self.graph = graph
        self.model = graph.space.model
        self._kernel = graph.space.state(0)
        self.state = self._best = graph.partition(graph.space.start, {"rules": self._rule_totals, **updaters})
        self._best_cost = self.state["cost"]
        for constraint in constraints:
            if not constraint(self.state):
                name = getattr(constraint, "__name__", repr(constraint))
                raise refusal("constraints", name, "the starting plan breaks it", "Loosen it.")

    def _begin(self, seed: int, proposal: Any, constraints: Sequence[Constraint], accept: Any) -> None:
        self._chain = iter(MarkovChain(proposal, constraints, accept, self.state, total_steps=sys.maxsize, rng=seed))
        next(self._chain)

    def advance(self, steps: int) -> int:
        for taken in range(steps):
            try:
                self.state = next(self._chain)
            except NoValidMoveError:
                return taken
            if self.state["cost"] < self._best_cost:
                self._best = self.state
                self._best_cost = self.state["cost"]
        return steps

    def current(self) -> Ints:
        return self.graph.zone(self.state)

    def best(self) -> Ints:
        return self.graph.zone(self._best)

    def _rule_totals(self, partition: Partition) -> RuleTotals:
        self._kernel.zone[:] = self.graph.zone(partition)
        recount(self.model, self._kernel)
        return RuleTotals(*(total(self._kernel, name) for name in RuleTotals._fields))

    def keeps_locks(self, partition: Partition) -> bool:
        if partition.parent is None:
            return True
        before = partition.parent.assignment.mapping
        locked = self.model.nodes["locked"]
        flips = (partition.flips or {}).items()
        return not any(locked[self.graph.index[node]] and before[node] != school for node, school in flips)

    def keeps_rules(self, partition: Partition) -> bool:
        new = partition["rules"]
        old = (partition.parent or partition)["rules"]
        within_cap = new.moved <= self.model.terms["max_moved"][0]
        return bool(within_cap and new.breaches <= old.breaches and new.excess <= old.excess + ROUNDING)


class GerryChainFlips(_OnGerryChain):
    def __init__(self, problem: Problem, space: Space, seed: int, chain: str, extra: Sequence[Constraint]) -> None:
        schools = space.model.schools
        terms = space.model.terms[0]
        has_rules = terms["uses_members"] or (schools["low"] > 0).any() or np.isfinite(schools["high"]).any()
        graph = SpaceGraph(problem, space)
        self._per_seat = dict(zip(graph.schools, schools["per_seat"].tolist(), strict=True))
        self._room = dict(zip(graph.schools, (1 - schools["base"]).tolist(), strict=True))
        self._weights = (float(terms["misfit"]), float(terms["raggedness"]))
        self.bounds = bounds_from(space.state(0), chain)
        cost = (lambda partition: partition["rules"].cost) if has_rules else self._paper_cost
        super().__init__(graph, {"misfit": self._misfit, "shapes": self._shapes, "cost": cost}, extra)
        self._constraints: list[Constraint] = [self.keeps_locks, single_flip_contiguous, self.within_bounds]
        self._constraints += [self.keeps_rules, *extra] if has_rules else extra
        self._redraws = 0
        # GerryChain checks the start for contiguity, which a held piece would fail.
        self._begin(seed, self._propose, [self._is_valid], self._accept)

    def _misfit(self, partition: Partition) -> float:
        return math.fsum(
            abs(self._room[school] - students * self._per_seat[school])
            for school, students in partition["attending"].items()
        )

    def _shapes(self, partition: Partition) -> list[float]:
        perimeter = dict(partition["perimeter"])
        school_of = partition.assignment.mapping
        for tail, head, length in self.graph.unlinked:
            if school_of[tail] == school_of[head]:
                perimeter[school_of[tail]] -= length
        return [4 * math.pi * partition["area"][school] / perimeter[school] ** 2 for school in self.graph.schools]

    def _paper_cost(self, partition: Partition) -> float:
        shapes = partition["shapes"]
        return self._weights[0] * partition["misfit"] + self._weights[1] * (len(shapes) - sum(shapes))

    def within_bounds(self, partition: Partition) -> bool:
        return bool(
            partition["misfit"] <= self.bounds.misfit
            and sum(1 / shape for shape in partition["shapes"]) <= self.bounds.inverse_shape
            and partition["cost"] <= self.bounds.cost
        )

    def _is_valid(self, partition: Partition) -> bool:
        return partition.parent is None or all(constraint(partition) for constraint in self._constraints)

    def _propose(self, partition: Partition, *, rng: random.Random) -> Partition:
        self._redraws += 1
        if self._redraws == _REDRAWS_BEFORE_A_SCAN or not partition["cut_edges"]:
            school_of = partition.assignment.mapping
            ends = (pair for edge in partition["cut_edges"] for pair in (edge, edge[::-1]))
            if not any(self._is_valid(partition.flip({node: school_of[other]})) for node, other in ends):
                raise NoValidMoveError
        return propose_random_flip(partition, rng=rng)

    def _accept(self, partition: Any, *, rng: random.Random) -> bool:
        self._redraws = 0
        return not self.bounds.descends or bool(partition["cost"] < partition.parent["cost"] - ROUNDING)


class ReCom(_OnGerryChain):
    """Merges two zones and splits them along a random tree, with targets in proportion to their capacities."""

    def __init__(self, problem: Problem, space: Space, seed: int, extra: Sequence[Constraint]) -> None:
        graph = SpaceGraph(problem, space, without_held=True)
        schools = space.model.schools
        super().__init__(graph, {"cost": lambda partition: partition["rules"].cost}, extra)
        seats = np.maximum(1, np.rint((1 - schools["base"]) / schools["per_seat"])).astype(int)
        low = np.median(schools["low"])
        high = np.median(schools["high"])
        if low == 0 or np.isinf(high):
            low, high = space.model.nodes["attending"].sum() / seats.sum() * (1 + _RECOM_SLACK * np.array([-1, 1]))
        self._recombine = build_multi_member_recom_proposal_fn(
            pop_col="attending",
            pop_target=float(low + high) / 2,
            epsilon=float((high - low) / (high + low)),
            members_per_district=dict(zip(graph.schools, seats.tolist(), strict=True)),
            bipartition_tree_fn=partial(bipartition_tree, max_attempts=_TREES_A_PAIR),
        )
        self._constraints = [self.keeps_locks, self.keeps_rules, *extra]
        self._begin(seed, self._propose, [], self._accept)

    def _propose(self, partition: Partition, *, rng: random.Random) -> Partition:
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._recombine(partition, rng=rng) if partition["cut_edges"] else partition
        except (PopulationBalanceError, MetagraphError, RuntimeError, IndexError):  # This pair has no balanced split.
            return partition

    def _accept(self, partition: Partition, *, rng: random.Random) -> bool:
        """Rejecting here, not in a constraint, counts the step, so the chain cannot hang."""
        return all(constraint(partition) for constraint in self._constraints)
