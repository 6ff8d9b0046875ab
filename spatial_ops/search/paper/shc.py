"""Stochastic hill climbing: take any flip that is no worse, until rounds bring no gain."""

from collections.abc import Callable

from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import State, total
from spatial_ops.search.job import Found, Job
from spatial_ops.search.paper.sweep import PATIENCE, climb, flip_list
from spatial_ops.search.seeding import starting_state


def search(space: Space, job: Job) -> Found:
    state = starting_state(space, job.seed, job.seeded)
    flips = flip_list(space.model)
    until_no_gain(state, job, lambda: climb(space.model, state, flips))
    return Found(state.best)


def until_no_gain(state: State, job: Job, one_round: Callable[[], object]) -> None:
    idle = 0
    while idle < PATIENCE and not job.out_of_time:
        before = total(state, "best_cost")
        one_round()
        idle = 0 if total(state, "best_cost") < before else idle + 1
        job.report(total(state, "best_cost"))
