"""Where trials, chains and audits run: on local cores, or on a Dask cluster."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

import dagster as dg

from assets.compute import pool
from assets.compute.compiling import compile_once
from assets.compute.turns import end_if_stopping, letting_others_run
from assets.compute.worker_process import run_checked
from assets.storage.stamps import code_version
from spatial_ops.findings import refusal

Result = TypeVar("Result")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


class Workers(dg.ConfigurableResource):
    """Every task carries its own seed, so the results do not depend on where, or how often, it runs."""

    count: int | None = None
    scheduler: str | None = None

    @property
    def threads(self) -> int:
        """For a task that can use several. Locally, that keeps cores busy when only one task is left."""
        return 1 if self.scheduler else min(pool.MOST_AT_ONCE, self.processes)

    @property
    def processes(self) -> int:
        return pool.size(self.count)

    def wake(self) -> None:
        if not self.scheduler:
            pool.wake(self.processes)

    def run_on_this_machine(self, task: Callable[[], Result]) -> Result:
        """For one that reads files. It goes to a worker only if they are awake, which leaves this process free."""
        return self.run([task])[0] if pool.is_awake(self.processes) and not self.scheduler else task()

    def run(self, tasks: Sequence[Callable[[], Result]]) -> list[Result]:
        end_if_stopping()
        if self.scheduler and tasks:
            with self._client() as client:
                self._await_worker(client)
                futures = [client.submit(run_checked, task, code_version(), pure=False) for task in tasks]
                with letting_others_run():
                    return [self._result(client, future) for future in futures]
        if self.processes == 1:
            return [task() for task in tasks]
        local = pool.shared(self.processes)
        try:
            compile_once(local)
            results = local.map(run_checked, tasks)
            with letting_others_run():
                return list(results)
        except BrokenExecutor:
            if pool.was_stopped(local):
                raise KeyboardInterrupt from None
            raise
        except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
            pool.stop()
            raise

    def _result(self, client: Any, future: Any) -> Any:
        """Dask itself waits for ever for a worker to take a task."""
        while True:
            try:
                return future.result(timeout=1)
            except TimeoutError:
                end_if_stopping()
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
