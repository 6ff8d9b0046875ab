"""The Dagster instance that lives in the output folder, shared by `rezone run` and `rezone ui`."""

import shutil
from contextlib import suppress
from pathlib import Path

import dagster as dg
from filelock import Timeout

from assets.storage.store import Store
from pipelines.event_store import EventStore
from pipelines.sqlite_paths import SPECIAL_IN_A_URL, EscapingInstance
from spatial_ops.saving import save

UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]
YEAR_TAG = "rezone/year"
EMBEDDED_TAG = "rezone/embedded"
_SETTINGS_FILE = "dagster.yaml"
_SETTINGS = """\
telemetry:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""
_ESCAPING = f"""
instance_class:
  module: {EscapingInstance.__module__}
  class: {EscapingInstance.__name__}
"""


def home(store: Store) -> Path:
    """Made aside and then moved, so that a kill cannot leave half a database. The caller holds the lock."""
    folder = store.private / "dagster"
    if not folder.exists():
        unfinished = store.private / "dagster.new"
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir()
        (unfinished / _SETTINGS_FILE).write_text(_SETTINGS)
        with instance_at(unfinished) as instance:
            instance.get_run_records(limit=1)
        unfinished.rename(folder)
    if any(letter in str(folder) for letter in SPECIAL_IN_A_URL):
        _ask_for_escaping(folder / _SETTINGS_FILE)
    return folder


def _ask_for_escaping(settings: Path) -> None:
    """Asked each time, since a folder may be renamed; and only where needed, since earlier releases lack the class."""
    stated = settings.read_bytes() if settings.is_file() else _SETTINGS.encode()
    if EscapingInstance.__name__.encode() not in stated:
        save(settings, stated + _ESCAPING.encode())


def instance_at(folder: Path) -> dg.DagsterInstance:
    """Despite its name, `local_temp` opens a lasting instance when it is given a folder."""
    events: dict[str, object] = {"module": EventStore.__module__, "class": EventStore.__name__}
    events |= {"config": {"base_dir": str(folder / "history" / "runs")}}
    return dg.DagsterInstance.local_temp(str(folder), {"event_log_storage": events})


def close_dead_runs(instance: dg.DagsterInstance, daemons_too: bool) -> None:
    """A killed run still counts as running, and would block the queue. The caller holds the lock.

    A run of the daemon may be alive and waiting for that lock, so those are closed only before a daemon starts, or
    once the user has cancelled them.
    """
    for run in _running(instance, daemons_too):
        # The only public way, deleting the run, would also delete the record of the tables that it made.
        instance.report_run_failed(run, "The process of this run ended before the run did.")


def close_killed_runs(instance: dg.DagsterInstance, store: Store) -> None:
    """For a live daemon. `rezone run` holds the lock for as long as it lives, so if that is free its runs are dead."""
    if _running(instance, daemons_too=False):
        with suppress(Timeout), store.lock().acquire(blocking=False):
            close_dead_runs(instance, daemons_too=False)


def _running(instance: dg.DagsterInstance, daemons_too: bool) -> list[dg.DagsterRun]:
    runs = [record.dagster_run for record in instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED[1:]))]
    return [
        run for run in runs if daemons_too or EMBEDDED_TAG in run.tags or run.status == dg.DagsterRunStatus.CANCELING
    ]
