"""The Dagster instance that lives in the output folder, shared by `rezone run` and `rezone ui`."""

import shutil
from pathlib import Path

import dagster as dg

from assets.storage.store import Store

UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]
EMBEDDED_TAG = "rezone/embedded"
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


def home(store: Store) -> Path:
    """Made aside and then moved, so that a kill cannot leave half a database. The caller holds the lock."""
    folder = store.private / "dagster"
    if not folder.exists():
        unfinished = store.private / "dagster.new"
        shutil.rmtree(unfinished, ignore_errors=True)
        unfinished.mkdir()
        (unfinished / "dagster.yaml").write_text(_SETTINGS)
        with dg.DagsterInstance.from_config(str(unfinished)) as instance:
            instance.get_runs(limit=1)
        unfinished.rename(folder)
    return folder


def close_dead_runs(instance: dg.DagsterInstance, daemons_too: bool) -> None:
    """A killed run still counts as running, and would block the queue. The caller holds the lock.

    A run of the daemon may be alive and waiting for that lock, so those are closed only before a daemon starts.
    """
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED[1:])):
        if daemons_too or EMBEDDED_TAG in run.tags:
            instance.report_run_failed(run, "The process of this run ended before the run did.")
