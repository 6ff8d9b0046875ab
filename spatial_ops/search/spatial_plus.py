"""spatial-plus: SPATIAL's population, with annealing for local improvement and whole zones for recombination.

Each member is first annealed whole. Then, in each generation, it re-anneals regions of a few zones, and takes
regions from other members and anneals the seam, keeping what is better. The worst members drop out as time passes.
"""

import math
import random
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from spatial_ops.arrays import Ints
from spatial_ops.kernel.rng import derive
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, total
from spatial_ops.search.anneal import Schedule, anneal, temperatures
from spatial_ops.search.job import Found, Job
from spatial_ops.search.regions import focus, graft
from spatial_ops.search.seeding import starting_state

_STEPS_A_NODE = 50_000  # At effort 1.
# A district is *fine* if it has over twice as many nodes as count for its steps: so many a zone, or so many in all.
_NODES_A_ZONE, _NODES_IN_ALL = 25, 1500
_COOLEST = 0.2  # Anneals start between this share of the hot temperature and all of it.
_SWEEPS = 150  # Steps of a region's anneal, for each flip that it has to choose from.
_REGION_ZONES = (3, 10)
_MIN_STEPS = 2_000_000
_GENERATION_STEPS = 400_000
_SAME_COST = 1e-7
_CLOCKED_STEPS = 20_000  # Between two looks at the clock.


@dataclass(frozen=True)
class Design:
    """The parts that the benchmark switches off. The defaults are what the ablation supports."""

    first_share: float = 0.35  # Of the budget, for the first whole anneals.
    graft_rate: float = 0.4
    soft_rate: float = 0.6
    ejection_rate: float = 0.1
    population: int = 8
    heat: float = 1.0  # Times the usual hot temperature.


# On census blocks, a border must move by many flips at once before anything is gained.
_FOR_FINE_UNITS = Design(first_share=0.2, population=2, heat=4.0)


@dataclass
class _Member:
    state: State
    chance: random.Random

    @property
    def cost(self) -> float:
        return total(self.state, "best_cost")


def search(space: Space, job: Job, design: Design | None = None, also_from: Sequence[Ints] = ()) -> Found:
    """`also_from` are plans that join the population as they are."""
    run = _Run(space, job, design)
    design = run.design
    size = design.population if job.seconds is None else max(design.population, job.workers)
    fewest = min(size, 2 if job.seconds is None else max(2, job.workers))
    with ThreadPoolExecutor(job.workers) as pool:
        members = list(pool.map(lambda number: run.first_anneal(number, size), range(size)))
        is_settled = run.is_settled(members)
        members += [run.member(("given", number), zone) for number, zone in enumerate(also_from)]
        steps = run.steps if is_settled else design.first_share * run.steps
        while (spent := job.report(min(member.cost for member in members), steps / run.steps)) < 1:
            left = (1 - spent) / max(1 - design.first_share, 1e-9)
            members = sorted(members, key=lambda member: member.cost)[: max(fewest, math.ceil(size * left))]
            donors = [member.state.best.copy() for member in members]
            others = [donors[:place] + donors[place + 1 :] for place in range(len(donors))]
            steps += sum(pool.map(run.generation, members, others))
    return Found(min(members, key=lambda member: member.cost).state.best)


class _Run:
    def __init__(self, space: Space, job: Job, design: Design | None) -> None:
        self.space = space
        self.job = job
        counted = max(_NODES_IN_ALL, _NODES_A_ZONE * len(space.model.schools))
        is_fine = len(space.start) > 2 * counted
        self.design = design or (_FOR_FINE_UNITS if is_fine else Design())
        self.steps = max(1.0, job.effort * max(_MIN_STEPS, _STEPS_A_NODE * (counted if is_fine else len(space.start))))
        hot, self.cold = temperatures(space)
        self.hot = hot * self.design.heat

    def member(self, name: object, zone: Ints | None = None) -> _Member:
        seed = derive(self.job.seed, name)
        state = starting_state(self.space, seed, self.job.seeded) if zone is None else self.space.state(seed, zone)
        return _Member(state, random.Random(seed))

    def schedule(self, chance: random.Random, heat: float, softest: float) -> Schedule:
        """`heat` runs from 0, the coolest start, to 1."""
        hot = self.hot * _COOLEST ** (1 - heat)
        softness = softest * chance.random() * (chance.random() < self.design.soft_rate)
        return Schedule(hot, min(self.cold, hot / 5), softness, self.design.ejection_rate)

    def first_anneal(self, number: int, size: int) -> _Member:
        member = self.member(number)
        job = self.job
        model = self.space.model
        schedule = self.schedule(member.chance, (number + 0.5) / size, 1.0)
        if job.seconds is None:
            anneal(model, member.state, schedule, int(self.design.first_share * self.steps / size), 0.0, 1.0)
            return member
        allowed = self.design.first_share * job.seconds / math.ceil(size / job.workers)
        began = time.perf_counter()
        done = 0.0
        while done < 1:
            done = min(1.0, (time.perf_counter() - began) / allowed + 1e-3)
            anneal(model, member.state, schedule, _CLOCKED_STEPS, done - 1e-3, done)
        return member

    def is_settled(self, members: list[_Member]) -> bool:
        """Half of the first anneals, which share nothing, have found the same gain. More work would find it again."""
        costs = np.sort([member.cost for member in members])
        agree = costs[max(1, len(costs) // 2 - 1)] - costs[0] < _SAME_COST
        has_gained = costs[0] < total(self.space.state(0), "best_cost") - _SAME_COST
        return bool(self.job.seconds is None and agree and has_gained)

    def generation(self, member: _Member, donors: list[Ints]) -> int:
        """Returns the steps taken. On the clock, members work equally long, so that no core waits for another."""
        model = self.space.model
        state = member.state
        chance = member.chance
        design = self.design
        region = np.zeros(len(model.schools), np.int32)
        steps = 0
        seconds = self.job.seconds
        until = self.job.elapsed + seconds / 100 if seconds is not None else 0
        while (
            steps < min(_GENERATION_STEPS, self.steps / 50)
            if seconds is None
            else self.job.elapsed < min(until, seconds)
        ):
            steps += len(state.zone)
            if donors and chance.random() < design.graft_rate:
                size = chance.randint(1, max(2, min(60, len(region) * 2 // 5)))
                if not graft(model, state, chance.choice(donors), size, region):
                    continue
                sweeps = _SWEEPS * 0.4
                schedule = self.schedule(chance, chance.random() - 0.4, 0.3)
            else:
                focus(model, state, chance.randint(*_REGION_ZONES), region)
                sweeps = _SWEEPS
                schedule = self.schedule(chance, chance.uniform(0, 1.3), 1.0)
            length = int(sweeps * 2 * total(state, "cut_count"))
            anneal(model, state, schedule, length, 0.0, 1.0)
            steps += length
        return steps


def warm_up(space: Space) -> None:
    """Compile or load every entry point, so that the clock measures the search alone."""
    state = space.state(0)
    region = np.zeros(len(space.model.schools), np.int32)
    focus(space.model, state, 2, region)
    graft(space.model, state, state.best.copy(), 1, region)
    temperatures(space)
