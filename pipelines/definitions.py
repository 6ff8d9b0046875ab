"""What `dagster dev` and `rezone ui` load. The environment names the folders; by default, the checkout's sample."""

import os
from pathlib import Path

import dagster as dg

from assets.compute.workers import Workers
from assets.storage.district_folder import DistrictFolder
from pipelines.automation import refresh_sensor, report_schedule
from pipelines.jobs import definitions


def _setting(name: str) -> str | None:
    return os.environ.get(f"REZONE_{name}") or None


_district = Path(_setting("DISTRICT") or "data/sample").resolve()
_out = Path(_setting("OUT") or "out").resolve()
_effort = _setting("EFFORT")
_seed = _setting("SEED")
_workers = _setting("WORKERS")

_folder = DistrictFolder(
    path=str(_district), effort=float(_effort) if _effort else None, seed=int(_seed) if _seed else None
)

defs = dg.Definitions.merge(
    definitions(
        _folder, str(_out), Workers(count=int(_workers) if _workers else None, scheduler=_setting("SCHEDULER"))
    ),
    dg.Definitions(sensors=[refresh_sensor(_folder, _out)], schedules=[report_schedule(_district)]),
)
