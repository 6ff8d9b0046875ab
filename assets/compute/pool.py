"""The local workers. All runs of one process share them, since each takes seconds to start."""

import multiprocessing
import signal
import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from multiprocessing.process import BaseProcess

from assets.compute.worker_process import end_with_parent, interrupts_held, load_libraries
from spatial_ops.search.job import cores

MOST_AT_ONCE = 4  # Workers that are started ahead, and threads in each.
_MOST_ON_WINDOWS = 61  # Processes in one pool.
_pools: dict[int, ProcessPoolExecutor] = {}  # By size.


def size(wanted: int | None) -> int:
    count = wanted or cores()
    return min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count


def shared(count: int) -> ProcessPoolExecutor:
    if count not in _pools:
        _pools[count] = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), initializer=end_with_parent)
    return _pools[count]


def is_awake(count: int) -> bool:
    return count in _pools


def wake(count: int) -> None:
    """Start a few workers ahead of their first task, without waiting for them."""
    with suppress(BrokenExecutor):  # The next task meets that, and reports it.
        for _ in range(min(MOST_AT_ONCE, count) if count > 1 else 0):
            pool = shared(count)
            with interrupts_held():
                pool.submit(load_libraries)


def rest() -> None:
    """End the workers, which hold their memory even when idle."""
    while _pools:
        _pools.popitem()[1].shutdown(wait=False)


def stop() -> None:
    """End the workers in the midst of their tasks. Otherwise this process could not end before they did."""
    while _pools:
        for worker in _workers_of(_pools.popitem()[1]):
            worker.terminate()


@cache
def was_stopped(broken: ProcessPoolExecutor) -> bool:
    """Whether Ctrl-C or SIGTERM broke it. A broken pool sends SIGTERM to the rest, so any other end is the cause.

    The answer is kept, since each level that was using the pool asks.
    """
    for count in [count for count, pool in _pools.items() if pool is broken]:
        del _pools[count]
    workers = _workers_of(broken)
    broken.shutdown()
    return {worker.exitcode for worker in workers} <= {-signal.SIGINT, -signal.SIGTERM}


def _workers_of(pool: ProcessPoolExecutor) -> list[BaseProcess]:
    return list(pool._processes.values())  # No public name gives those that have ended.
