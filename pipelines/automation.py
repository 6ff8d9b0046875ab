"""The sensor that follows the district folder, and the schedule that rebuilds the reports."""

import json
from collections.abc import Iterator
from pathlib import Path
from time import time
from typing import Any

import dagster as dg

from assets.storage.freshness import Freshness
from assets.storage.partitions import LEVELS, YEARS, Part
from assets.storage.stamps import code_version, input_paths, key_of
from assets.storage.store import Store
from pipelines.instance import UNFINISHED
from pipelines.jobs import REFRESH, REPORT
from spatial_ops.findings import Findings, InputError
from spatial_ops.inputs.district import District, years_in
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.settings import Report

QUIET_SECONDS = 10.0  # Files must be still for this long.
_TRIES = 2  # For one state of the files: once, and again in case that run was killed.
_YEAR_TAG = "rezone/year"


def refresh_sensor(folder: Path, out: Path) -> dg.SensorDefinition:
    @dg.sensor(jobs=[REFRESH, REPORT], minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING)
    def district_files(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """Runs each level whose files have changed, once they are still, and then its year's report."""
        try:
            district = District(folder)
        except InputError as error:
            return dg.SkipReason(str(error))
        seen = json.loads(context.cursor or "{}")
        requests = []
        for year in district.years:
            signature = _signature(folder, year)
            if seen.get(year, {}).get("signature") != signature:
                seen[year] = {"signature": signature, "since": time(), "tries": {}, "done": False}
                continue
            is_busy = context.instance.get_runs_count(dg.RunsFilter(statuses=UNFINISHED, tags={_YEAR_TAG: year}))
            if time() - seen[year]["since"] >= QUIET_SECONDS and not seen[year]["done"] and not is_busy:
                requests += _due(Store(out), district, year, seen[year])
        parts = [Part.of(request.partition_key or "") for request in requests if request.job_name == REFRESH.name]
        new = [
            partitions.build_add_request(missing)
            for partitions, keys in ((YEARS, district.years), (LEVELS, [part.level for part in parts]))
            if (missing := sorted(set(keys) - set(context.instance.get_dynamic_partitions(str(partitions.name)))))
        ]
        return dg.SensorResult(requests, cursor=json.dumps(seen), dynamic_partitions_requests=new)

    return district_files


def _signature(folder: Path, year: str) -> str:
    """Changes for as long as any file in the year's folder grows, a copy tool's temporary one included."""
    states = []
    for path in sorted({*input_paths(folder, year), *(folder / year).rglob("*")}):
        try:
            states.append((path, path.stat().st_size, path.stat().st_mtime_ns))
        except OSError:
            states.append((path, -1, -1))
    return key_of(code_version(), states)


def _due(store: Store, district: District, year: str, state: dict[str, Any]) -> list[dg.RunRequest]:
    def may_try(name: str) -> bool:
        state["tries"][name] = state["tries"].get(name, 0) + 1
        return bool(state["tries"][name] <= _TRIES)

    tags = {_YEAR_TAG: year}
    freshness = Freshness(store, district, year)
    if stale := [level for level, reason in freshness.by_level.items() if reason and may_try(level)]:
        return [dg.RunRequest(job_name=REFRESH.name, partition_key=Part(year, level).key, tags=tags) for level in stale]
    if not freshness.report_is_current() and may_try(""):
        return [dg.RunRequest(job_name=REPORT.name, partition_key=year, tags=tags)]
    state["done"] = True
    return []


def report_schedule(folder: Path) -> dg.ScheduleDefinition:
    settings = Report()
    with Findings().collecting():  # The runs report bad settings; the definitions must still load.
        settings = read_settings(folder, None, Findings()).report

    @dg.schedule(
        settings.schedule, job=REPORT, execution_timezone="UTC", default_status=dg.DefaultScheduleStatus.RUNNING
    )
    def scheduled_reports(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest]:
        known = context.instance.get_dynamic_partitions(str(YEARS.name))
        for year in years_in(folder):
            if year in known:
                yield dg.RunRequest(partition_key=year, tags={_YEAR_TAG: year})

    return scheduled_reports
