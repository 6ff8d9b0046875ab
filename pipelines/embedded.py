"""Runs the jobs in this process, for `rezone run` and `rezone report`."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import dagster as dg
from filelock import Timeout

from assets.compute.steps import BAD_INPUT
from assets.compute.workers import Workers
from assets.storage.district_folder import DistrictFolder
from assets.storage.partitions import LEVELS, YEARS, Part
from assets.storage.store import Store
from pipelines.instance import EMBEDDED_TAG, close_dead_runs, home
from pipelines.jobs import REFRESH, REPORT, definitions
from spatial_ops.findings import refusal
from spatial_ops.inputs.district import District

_NEARLY_FULL_BYTES = 2_000_000
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class Failure(NamedTuple):
    message: str
    exit_code: int


def output_store(district: District, out: Path) -> Store:
    store = Store(out)
    if store.folder.is_file() or any(store.folder.is_relative_to(district.folder / year) for year in district.years):
        raise refusal(str(out), "--out", "it is a file, or lies inside a year's input", "Choose another folder.")
    return store


@contextmanager
def holding_lock(store: Store) -> Iterator[None]:
    lock = store.lock()
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Waiting for another run that is writing to {store.folder}", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    except Exception:
        if shutil.disk_usage(store.folder).free < _NEARLY_FULL_BYTES:  # SQLite has its own errors for this.
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(store.folder)) from None
        raise
    finally:
        lock.release()


class Runner:
    """Opens the instance only when there is work, which keeps a run with nothing to do quick."""

    def __init__(self, district: DistrictFolder, store: Store, workers: Workers) -> None:
        self.store = store
        self.definitions = definitions(district, str(store.folder), workers)

    @cached_property
    def instance(self) -> dg.DagsterInstance:
        instance = dg.DagsterInstance.from_config(str(home(self.store)))
        close_dead_runs(instance, daemons_too=False)
        # Dagster asks this of its database some 800 times a run. Partitions are added before the run that needs them.
        instance.has_dynamic_partition = cache(instance.has_dynamic_partition)  # type: ignore[method-assign]
        return instance

    def refresh(self, part: Part) -> Failure | None:
        self.instance.add_dynamic_partitions(str(LEVELS.name), [part.level])
        return self._execute(REFRESH.name, part.year, part.key)

    def report(self, year: str) -> Failure | None:
        return self._execute(REPORT.name, year, year)

    def _execute(self, job: str, year: str, partition: str) -> Failure | None:
        self.instance.add_dynamic_partitions(str(YEARS.name), [year])
        result = self.definitions.resolve_job_def(job).execute_in_process(
            _QUIET, self.instance, partition_key=partition, raise_on_error=False, tags={EMBEDDED_TAG: "true"}
        )
        if result.success:
            return None
        for event in result.get_step_failure_events():
            data = event.step_failure_data
            if data.user_failure_data is not None:
                return Failure(
                    data.user_failure_data.description or "", 2 if BAD_INPUT in data.user_failure_data.metadata else 1
                )
            cause = data.error.cause or data.error if data.error else None
            reason = cause.message.strip().rstrip(".") if cause else "it failed"
            return Failure(f"{event.step_key}: {reason}. `rezone ui` shows the run's log.", 1)
        raise KeyboardInterrupt  # Dagster swallows it, and ends the run with no failed step.
