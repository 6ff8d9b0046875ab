"""A year's page, packet, workbook, GeoPackage and plan files."""

from functools import partial

import dagster as dg

from assets.compute.steps import input_errors_as_failures
from assets.compute.workers import Workers
from assets.report_files import report_files
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.partitions import YEARS
from assets.storage.report_folder import ReportFolder
from assets.storage.stamps import report_version
from assets.storage.store import Store
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_year
from spatial_ops.report.content import Left, level_title

KEPT_REPORT = "kept_report"
_KEPT = "It is kept as it was. Mend any errors, and then use `rezone run`."


@dg.asset(
    partitions_def=YEARS,
    deps=["lineage"],
    group_name="report",
    code_version=report_version(),
    required_resource_keys={"io_manager", "district", "workers"},
)
def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
    """The report, the packet, a workbook and a GeoPackage. If they would lose a level, the last ones stay."""
    district: DistrictFolder = context.resources.district
    year = context.partition_key
    store = Store(context.resources.io_manager.folder)
    folder = ReportFolder(store, year)
    with input_errors_as_failures():
        freshness = Freshness(store, District(district.path), year)
        left_out = _left_out(freshness)
        if not freshness.report_is_current():
            _rebuild(freshness, folder, left_out, context.resources.workers)
    path = dg.MetadataValue.path(store.report_path(year))
    return dg.MaterializeResult(
        metadata={"path": path, "left_out": [left.level for left in left_out]},
        data_version=dg.DataVersion(folder.key()),
    )


def _rebuild(freshness: Freshness, folder: ReportFolder, left_out: list[Left], workers: Workers) -> None:
    shown = folder.levels_shown()
    if shown and any(left.level in ("", *shown) for left in left_out):
        folder.set_notice([line for left in left_out for line in _why(left)] + [_KEPT])
        raise dg.Failure(folder.notice(), metadata={KEPT_REPORT: True}, allow_retries=False)
    current = [level for level, reason in freshness.by_level.items() if reason is None]
    district = freshness.district.folder.resolve()
    files = workers.run_on_this_machine(
        partial(report_files, freshness.store, freshness.year, current, left_out, district)
    )
    troubles = folder.replace(files)
    folder.set_notice(troubles)
    freshness.stamp_report()


def _why(left: Left) -> list[str]:
    return [f"{level_title(left.level)}: {left.reason}.", *(f"  {error}" for error in left.errors)]


def _left_out(freshness: Freshness) -> list[Left]:
    reasons = freshness.by_level or {"": "its files cannot be read"}
    return [
        Left(level, reason, list(map(str, check_year(freshness.district, freshness.year, level).findings.errors)))
        for level, reason in reasons.items()
        if reason is not None
    ]
