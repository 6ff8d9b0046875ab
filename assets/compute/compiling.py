"""Compiles the kernel in two halves at once. Left to themselves, two workers would each compile all of it."""

import multiprocessing
import tempfile
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

import spatial_ops
from spatial_ops.auditing.moves.chain import Chain
from spatial_ops.auditing.moves.listing import listed
from spatial_ops.auditing.moves.move import move_of
from spatial_ops.auditing.moves.patches import patches
from spatial_ops.caching import COMPLETE
from spatial_ops.kernel.code_cache import cache_folder
from spatial_ops.kernel.space import Space
from spatial_ops.onboarding.sample_district import write_sample
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.recommending import search as least_change
from spatial_ops.recommending.priced_model import PricedSpace
from spatial_ops.search.spatial_plus import warm_up

_NO_EFFORT = 1e-6


def compile_once(pool: Executor) -> None:
    """This is only a saving: whatever it misses is compiled when first called."""
    folder = cache_folder()
    if folder is None or (done := Path(folder, COMPLETE)).exists():
        return
    for half in list(map(pool.submit, HALVES)):
        half.result()
    with suppress(OSError):  # The cache may be deleted at any time.
        done.touch()


def _any_problem() -> spatial_ops.Problem:
    """Every district has the same types, and so the same compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        write_sample(Path(folder))
        return spatial_ops.load(folder, level="hs")


def _searches() -> None:
    problem = _any_problem()
    spatial_ops.optimize(problem, "spatial", objective="paper", effort=_NO_EFFORT, workers=1)
    warm_up(Space.of(rule_set(problem)))
    spatial_ops.sample(problem, "baa", 1, engine="compiled")


def _recommend_and_audit() -> None:
    problem = _any_problem()
    plan = spatial_ops.recommend(problem, options=False, effort=_NO_EFFORT, workers=1)
    least_change.warm_up(PricedSpace.of(plan.rules.constraints))
    spatial_ops.audit(problem, plan, effort=_NO_EFFORT, workers=1)
    shrunk = np.where(problem.today == 0, 1, problem.today)
    shrunk[problem.sites[0]] = 0
    if move := move_of(spatial_ops.Plan(problem, shrunk), 0, 1, 0):
        listed(move, _NO_EFFORT)
        Chain(move, 0).draw(1, 1)
        patches(move, 0, 1, 1)


HALVES = (_searches, _recommend_and_audit)

if __name__ == "__main__":
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as workers:
        compile_once(workers)
