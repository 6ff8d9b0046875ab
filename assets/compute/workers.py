"""Where trials, chains and audits run: on local cores, or on a Dask cluster."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

import dagster as dg
from tqdm import tqdm

from assets.compute.compiling import compile_once
from assets.compute.worker_process import end_with_parent, interrupts_held, load_libraries, run_checked
from assets.storage.stamps import code_version
from spatial_ops.findings import refusal
from spatial_ops.search.job import cores

Result = TypeVar("Result")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_MOST_ON_WINDOWS = 61  # Processes in one pool.


class Workers(dg.ConfigurableResource):
    """Every task carries its own seed, so the results do not depend on where, or how often, it runs."""

    count: int | None = None
    scheduler: str | None = None

    @property
    def threads(self) -> int:
        """For a task that can use several. Locally, that keeps cores busy when only one task is left."""
        return 1 if self.scheduler else min(4, self.processes)

    @property
    def processes(self) -> int:
        count = self.count or cores()
        return min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count

    def wake(self) -> None:
        """Start a few workers ahead of their first task, without waiting for them."""
        with suppress(BrokenExecutor):  # The next task meets that, and reports it.
            for _ in range(self.threads if self.threads > 1 else 0):
                pool = _pool(self.processes)
                with interrupts_held():
                    pool.submit(load_libraries)

    def rest(self) -> None:
        """End the local workers, which hold their memory even when idle."""
        if _pool.cache_info().currsize:
            _pool(self.processes).shutdown(wait=False)
            _pool.cache_clear()

    def run(self, label: str, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        def collect(results: Iterable[Result]) -> list[Result]:
            return list(tqdm(results, f"  {label}", len(tasks), leave=False, disable=None))

        if self.scheduler and tasks:
            with self._client() as client:
                self._await_worker(client)
                futures = [client.submit(run_checked, task, code_version(), pure=False) for task in tasks]
                return collect(self._result(client, future) for future in futures)
        if self.processes == 1:
            return collect(task() for task in tasks)
        pool = _pool(self.processes)
        try:
            compile_once(pool)
            return collect(pool.map(run_checked, tasks))
        except BrokenExecutor:
            _pool.cache_clear()
            if _was_stopped(pool):
                raise KeyboardInterrupt from None
            raise
        except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
            _pool.cache_clear()
            for worker in _workers_of(pool):  # Or the process could not end before their tasks did.
                worker.terminate()
            raise

    def _result(self, client: Any, future: Any) -> Any:
        """Dask itself waits for ever for a worker to take a task."""
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                if not client.nthreads():
                    print(f"The cluster has no workers left. Waiting {_WORKER_SECONDS} s for one.", file=sys.stderr)
                    self._await_worker(client)

    def _await_worker(self, client: Any) -> None:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            remedy = "Start one with `dask worker`, and run again. Finished work is kept."
            raise refusal("--scheduler", str(self.scheduler), "it has no workers", remedy) from None

    def _client(self) -> Any:
        from distributed import Client

        try:
            return Client(self.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise refusal(
                "--scheduler", str(self.scheduler), "no Dask scheduler answers", "Start it, or correct the address."
            ) from None


def _was_stopped(pool: ProcessPoolExecutor) -> bool:
    """Whether Ctrl-C or SIGTERM broke it. A broken pool sends SIGTERM to the rest, so any other end is the cause."""
    workers = _workers_of(pool)
    pool.shutdown()
    return {worker.exitcode for worker in workers} <= {-signal.SIGINT, -signal.SIGTERM}


def _workers_of(pool: ProcessPoolExecutor) -> list[BaseProcess]:
    return list(pool._processes.values())  # No public name gives those that have ended.


@cache
def _pool(count: int) -> ProcessPoolExecutor:
    """Shared by all runs of this process, since a worker takes seconds to start."""
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), initializer=end_with_parent)
