"""Runs the jobs in this process, for `rezone run` and `rezone report`."""

import errno
import os
import shutil
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import dagster as dg
from filelock import Timeout

from assets.compute.steps import BAD_INPUT
from assets.compute.workers import Workers
from assets.ingest import observation
from assets.report import KEPT_REPORT
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.part import Part
from assets.storage.partitions import LEVELS, YEARS, partition_key
from assets.storage.store import Store
from pipelines.instance import EMBEDDED_TAG, YEAR_TAG, close_dead_runs, home, instance_at
from pipelines.jobs import REFRESH, REPORT, definitions
from pipelines.stopping import MORE_MEMORY, was_signalled
from spatial_ops.findings import refusal
from spatial_ops.inputs.district import District
from spatial_ops.inputs.read_files import read_files

OnStep = Callable[[str], None]
_NEARLY_FULL_BYTES = 2_000_000
_SQLITE_FULL = "database or disk is full"
_INTERRUPTS = (KeyboardInterrupt.__name__, dg.DagsterExecutionInterruptedError.__name__)
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class Failure(NamedTuple):
    message: str
    exit_code: int


def output_store(district: District, out: Path) -> Store:
    store = Store(out)
    if store.folder.is_file() or any(store.folder.is_relative_to(district.folder / year) for year in district.years):
        raise refusal(str(out), "--out", "it is a file, or lies inside a year's input", "Choose another folder.")
    for path in (path for year in district.years for path in read_files(district.folder, year)):
        if store.owns(path):
            cause = "it is an input, and also an output that a run would replace"
            raise refusal(str(path), "", cause, "Copy it into the district's folder, and name the copy.")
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
    except Exception as error:
        if _SQLITE_FULL in str(error) or shutil.disk_usage(store.folder).free < _NEARLY_FULL_BYTES:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(store.folder)) from None
        raise
    finally:
        lock.release()


class Runner:
    """Opens the instance only when there is work, which keeps a run with nothing to do quick."""

    def __init__(self, district: DistrictFolder, store: Store, workers: Workers) -> None:
        self.store = store
        self.workers = workers
        self.definitions = definitions(district, str(store.folder), workers)

    @cached_property
    def instance(self) -> dg.DagsterInstance:
        instance = instance_at(home(self.store))
        close_dead_runs(instance, daemons_too=False)
        return instance

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        if "instance" in vars(self):
            self.instance.dispose()

    def refresh(self, freshness: Freshness, level: str, on_step: OnStep = lambda _: None) -> Failure | None:
        """`on_step` is told the name of each step that ends."""
        self.workers.wake()
        self.instance.add_dynamic_partitions(str(LEVELS.name), [level])
        self.instance.report_runless_asset_event(observation(freshness.year, freshness.input_version))
        return self._execute(REFRESH.name, freshness.year, partition_key(Part(freshness.year, level)), on_step)

    def report(self, year: str) -> Failure | None:
        """Keeping the last report is no failure here: the notice beside it says so."""
        return self._execute(REPORT.name, year, year, lambda _: None)

    def _execute(self, job: str, year: str, partition: str, on_step: OnStep) -> Failure | None:
        def listen(entry: dg.EventLogEntry) -> None:
            if entry.dagster_event and entry.dagster_event.is_step_success:
                on_step(str(entry.step_key))

        self.instance.add_dynamic_partitions(str(YEARS.name), [year])
        run_id = str(uuid.uuid4())
        self.instance.add_event_listener(run_id, listen)
        tags = {EMBEDDED_TAG: "true", YEAR_TAG: year}
        result = self.definitions.resolve_job_def(job).execute_in_process(
            _QUIET, self.instance, partition_key=partition, raise_on_error=False, run_id=run_id, tags=tags
        )
        failed = [event for event in result.all_events if event.is_step_failure]
        # Dagster swallows an interrupt. Within a step it fails that step, and between two it fails the run alone.
        ended_between_steps = not (result.success or failed)
        if was_signalled() or ended_between_steps or any(map(_was_interrupted, failed)):
            raise KeyboardInterrupt
        return _failure(failed[0]) if failed else None


def _was_interrupted(event: dg.DagsterEvent) -> bool:
    error = event.step_failure_data.error
    while error and error.cls_name not in _INTERRUPTS:
        error = error.cause or error.context
    return error is not None


def _failure(event: dg.DagsterEvent) -> Failure | None:
    data = event.step_failure_data
    if (stated := data.user_failure_data) is None:
        cause = data.error.cause or data.error if data.error else None
        if cause and (cause.cls_name or "").endswith(("MemoryError", "BrokenProcessPool")):
            was_ended = cause.cls_name == "BrokenProcessPool"
            what = "a worker was ended, most likely for want of memory" if was_ended else "it ran out of memory"
            return Failure(f"{event.step_key}: {what}. {MORE_MEMORY}", 1)
        reason = cause.message.strip().rstrip(".") if cause else "it failed"
        return Failure(f"{event.step_key}: {reason}. `rezone ui` shows the run's log.", 1)
    if KEPT_REPORT in stated.metadata:
        return None
    return Failure(stated.description or "", 2 if BAD_INPUT in stated.metadata else 1)
