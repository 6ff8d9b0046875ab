"""A year's page, packet, workbook, GeoPackage and plan files."""

import dagster as dg

from assets.compute.steps import input_errors_as_failures
from assets.schemas import SCHEMAS
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.partitions import YEARS, Part
from assets.storage.plans import Loader
from assets.storage.report_folder import GEOPACKAGE, PACKET, PAGE, WORKBOOK, ReportFolder
from assets.storage.stamps import report_version
from assets.storage.store import Store
from assets.storage.tables import problem_from, sections_of
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_year
from spatial_ops.report.content import Left, YearResults, level_title
from spatial_ops.report.geopackage import zones_geopackage
from spatial_ops.report.packet import packet
from spatial_ops.report.page import page
from spatial_ops.report.plan_csv import drawn_plan_files, other_way_files
from spatial_ops.report.publishable import publishable
from spatial_ops.report.workbook import workbook

_READ = [table for table in SCHEMAS if table != "ensemble_plans"]  # That one has millions of rows.
KEPT_REPORT = "kept_report"
_KEPT = "It is kept as it was. Mend any errors, and then use `rezone run`."


@dg.asset(
    partitions_def=YEARS,
    deps=["lineage"],
    group_name="report",
    code_version=report_version(),
    required_resource_keys={"io_manager", "district"},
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
            _rebuild(freshness, folder, left_out)
    path = dg.MetadataValue.path(store.report_path(year))
    return dg.MaterializeResult(
        metadata={"path": path, "left_out": [left.level for left in left_out]},
        data_version=dg.DataVersion(folder.key()),
    )


def _rebuild(freshness: Freshness, folder: ReportFolder, left_out: list[Left]) -> None:
    shown = folder.levels_shown()
    if shown and any(left.level in ("", *shown) for left in left_out):
        folder.set_notice([line for left in left_out for line in _why(left)] + [_KEPT])
        raise dg.Failure(folder.notice(), metadata={KEPT_REPORT: True}, allow_retries=False)
    troubles = folder.replace(_files(_results(freshness, left_out)))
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


def _results(freshness: Freshness, left_out: list[Left]) -> YearResults:
    levels = []
    for level in [level for level, reason in freshness.by_level.items() if reason is None]:
        part = Part(freshness.year, level)
        frames = {table: found.frame for table in _READ if (found := freshness.store.read(table, part))}
        problem = problem_from(part, frames, sections_of(frames["settings"]))
        loader = Loader(problem, frames)
        levels.append(publishable(problem, loader.plans(frames["plans"]), frames, loader.closures()))
    name = levels[0].problem.settings.name if levels else freshness.district.folder.resolve().name
    return YearResults(name, freshness.year, levels, left_out)


def _files(results: YearResults) -> dict[str, bytes]:
    """All are made before any is written, so that a fault in one leaves the last report whole."""
    files = {PAGE: page(results), PACKET: packet(results), WORKBOOK: workbook(results)}
    if layers := zones_geopackage(results):
        files[GEOPACKAGE] = layers
    for level in results.levels:
        drawn = drawn_plan_files(level.tables["plans"], level.tables["proposals"], level.problem.level)
        files |= {f"plans/{name}": data for name, data in (drawn | other_way_files(level)).items()}
    return files
