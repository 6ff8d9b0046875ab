"""A year's report, workbook and GeoPackage."""

import dagster as dg

from assets.compute.steps import input_errors_as_failures
from assets.schemas import SCHEMAS
from assets.storage.district_folder import DistrictFolder
from assets.storage.freshness import Freshness
from assets.storage.partitions import YEARS, Part
from assets.storage.store import REPORT_FILES, Store
from assets.storage.tables import plans_from, problem_from, sections_of
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_year
from spatial_ops.report.content import Left, LevelResults, YearResults
from spatial_ops.report.geopackage import zones_geopackage
from spatial_ops.report.page import page
from spatial_ops.report.workbook import workbook

_MAKERS = dict(zip(REPORT_FILES, [zones_geopackage, workbook, page], strict=True))


@dg.asset(
    partitions_def=YEARS, deps=["lineage"], group_name="report", required_resource_keys={"io_manager", "district"}
)
def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
    """An HTML page, an Excel workbook and a GeoPackage. A level that is not current is left out, and named."""
    folder: DistrictFolder = context.resources.district
    year = context.partition_key
    store = Store(context.resources.io_manager.folder)
    with input_errors_as_failures():
        freshness = Freshness(store, District(folder.path), year)
        results = _results(freshness)
    for name, make in _MAKERS.items():
        if (data := make(results)) is None:
            store.report_path(year, name).unlink(missing_ok=True)
        else:
            store.save(store.report_path(year, name), data)
    freshness.stamp_report()
    left_out = [left.level for left in results.left_out]
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(store.report_path(year)), "left_out": left_out})


def _results(freshness: Freshness) -> YearResults:
    store = freshness.store
    district = freshness.district
    year = freshness.year
    levels = []
    left_out = []
    for level, reason in (freshness.by_level or {"": "its files cannot be read"}).items():
        if reason is not None:
            left_out.append(Left(level, reason, list(map(str, check_year(district, year, level).findings.errors))))
            continue
        part = Part(year, level)
        frames = {table: found.frame for table in SCHEMAS if (found := store.read(table, part))}
        problem = problem_from(part, frames, sections_of(frames["settings"]))
        levels.append(LevelResults(problem, {plan.name: plan for plan in plans_from(problem, frames["plans"])}, frames))
    name = levels[0].problem.settings.name if levels else district.folder.resolve().name
    return YearResults(name, year, levels, left_out)
