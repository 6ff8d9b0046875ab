"""The sensor that follows the district folder, and the schedule that rebuilds the reports."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from time import time
from typing import Any

import dagster as dg

from assets.ingest import observation
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.part import Part
from assets.storage.partitions import LEVELS, YEARS, partition_key
from assets.storage.stamps import report_version
from assets.storage.store import Store
from pipelines.cron import checked_schedule
from pipelines.instance import UNFINISHED, YEAR_TAG, close_killed_runs
from pipelines.jobs import REFRESH, REPORT
from spatial_ops.findings import Findings, InputError
from spatial_ops.formats.files import is_unfinished
from spatial_ops.hashing import key_of
from spatial_ops.inputs.district import District, years_in
from spatial_ops.inputs.read_files import read_files
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.settings import Report

QUIET_SECONDS = 10.0  # Files must be still for this long.
_TRIES = 2  # For one state of the files: once, and again in case that run was killed.


def refresh_sensor(folder: DistrictFolder, out: Path) -> dg.SensorDefinition:
    @dg.sensor(jobs=[REFRESH, REPORT], minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING)
    def district_files(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Runs each level that is out of date, once its files are still, and then its year's report."""
        store = Store(out)
        close_killed_runs(context.instance, store)
        try:
            district = District(folder.path)
        except InputError as error:
            return dg.SkipReason(str(error))
        seen = json.loads(context.cursor or "{}")
        requests = []
        observations = []
        for year in district.years:
            freshness = Freshness(store, district, year, folder.overrides)
            signature = key_of(report_version(), folder.overrides, _states(_watched(district.folder, year)))
            if seen.get(year, {}).get("signature") != signature:
                seen[year] = {"signature": signature, "since": time(), "tries": {}}
                observations.append(observation(year, freshness.input_version))
            elif time() - seen[year]["since"] >= QUIET_SECONDS and not _is_busy(context.instance, year):
                requests += _due(freshness, seen[year])
        parts = [Part.of(request.partition_key or "") for request in requests if request.job_name == REFRESH.name]
        new = [
            partitions.build_add_request(missing)
            for partitions, keys in ((YEARS, district.years), (LEVELS, [part.level for part in parts]))
            if (missing := sorted(set(keys) - set(context.instance.get_dynamic_partitions(str(partitions.name)))))
        ]
        return dg.SensorResult(
            requests, cursor=json.dumps(seen), dynamic_partitions_requests=new, asset_events=observations
        )

    return district_files


def _is_busy(instance: dg.DagsterInstance, year: str) -> bool:
    return bool(instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED, tags={YEAR_TAG: year}), limit=1))


def _watched(folder: Path, year: str) -> list[Path]:
    """Also a copy tool's temporary files, which grow while the real ones are still to come."""
    unfinished = (path for path in (folder / year).rglob("*") if is_unfinished(path))
    return sorted({*read_files(folder, year), *unfinished})


def _states(paths: Iterable[Path]) -> list[tuple[Path, int, int]]:
    states = []
    for path in paths:
        with suppress(OSError):
            states.append((path, path.stat().st_size, path.stat().st_mtime_ns))
    return states


def _due(freshness: Freshness, state: dict[str, Any]) -> list[dg.RunRequest]:
    """`state` notes what has been tried, and the output as it was when nothing was left to try."""
    year = freshness.year
    output = key_of(_states(freshness.store.files_of(year)))
    if state.get("settled") == output:
        return []
    if state.pop("settled", None):
        state["tries"] = {}

    def may_try(name: str) -> bool:
        state["tries"][name] = state["tries"].get(name, 0) + 1
        return bool(state["tries"][name] <= _TRIES)

    tags = {YEAR_TAG: year}
    if stale := [level for level, reason in freshness.by_level.items() if reason and may_try(level)]:
        keys = [partition_key(Part(year, level)) for level in stale]
        return [dg.RunRequest(job_name=REFRESH.name, partition_key=key, tags=tags) for key in keys]
    if not freshness.report_is_current() and may_try(""):
        return [dg.RunRequest(job_name=REPORT.name, partition_key=year, tags=tags)]
    state["settled"] = output
    return []


def report_schedule(folder: Path) -> dg.ScheduleDefinition:
    """The definitions must load whatever the settings are. With a bad cron line, each tick says what is wrong."""
    findings = Findings()
    line = Report().schedule
    with findings.collecting():
        line = checked_schedule(read_settings(folder, None, Findings()).report)

    @dg.schedule(line, job=REPORT, execution_timezone="UTC", default_status=dg.DefaultScheduleStatus.RUNNING)
    def scheduled_reports(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest]:
        for finding in findings:
            context.log.warning(f"Running on the default schedule. {finding}")
        known = context.instance.get_dynamic_partitions(str(YEARS.name))
        for year in years_in(folder):
            if year in known:
                yield dg.RunRequest(partition_key=year, tags={YEAR_TAG: year})

    return scheduled_reports
