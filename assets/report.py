"""A year's report, workbook and GeoPackage."""

from pathlib import Path

import dagster as dg

from assets.fingerprints import code_version, file_hash, hashes_as_json, input_hashes, key_of
from assets.lineage import why_stale
from assets.partitions import YEARS, Part
from assets.resources import DistrictFolder
from assets.schemas import SCHEMAS
from assets.steps import input_errors_as_failures
from assets.store import Store
from assets.tables import plans_from, problem_from, sections_of
from spatial_ops.findings import Findings
from spatial_ops.inputs.checking import check_year
from spatial_ops.inputs.district import District
from spatial_ops.report.content import Left, LevelResults, YearResults
from spatial_ops.report.geopackage import zones_geopackage
from spatial_ops.report.page import page
from spatial_ops.report.workbook import workbook

_MAKERS = {"zones.gpkg": zones_geopackage, "report.xlsx": workbook, "report.html": page}


def report_path(store: Store, year: str, name: str = "report.html") -> Path:
    return store.folder / "report" / f"year={year}" / name


def levels_of(store: Store, district: District, year: str) -> list[str]:
    """The year's levels or, if its files cannot say, those that have tables."""
    with Findings().collecting():
        return district.year(year).levels
    return store.levels(year)


def staleness(store: Store, district: District, year: str) -> dict[str, str | None]:
    return {level: why_stale(store, district.folder, Part(year, level)) for level in levels_of(store, district, year)}


def _key(store: Store, district: District, year: str) -> bytes:
    """Of all that the report is made from, and of the report itself."""
    stale = staleness(store, district, year)
    files = [store.path("lineage", Part(year, level)) for level in stale] + [
        report_path(store, year, name) for name in _MAKERS
    ]
    hashes = [file_hash(path) if path.is_file() else None for path in files]
    return key_of(code_version(), stale, hashes, hashes_as_json(input_hashes(district.folder, year))).encode()


def report_is_current(store: Store, district: District, year: str) -> bool:
    path = store.private / "reports" / year
    return path.is_file() and path.read_bytes() == _key(store, district, year)


@dg.asset(
    partitions_def=YEARS, deps=["lineage"], group_name="report", required_resource_keys={"io_manager", "district"}
)
def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
    """An HTML page, an Excel workbook and a GeoPackage. A level that is not current is left out, and named."""
    folder: DistrictFolder = context.resources.district
    year, store = context.partition_key, Store(context.resources.io_manager.folder)
    with input_errors_as_failures():
        district = District(folder.path)
        results = _results(store, district, year)
    for name, make in _MAKERS.items():
        if (data := make(results)) is None:
            report_path(store, year, name).unlink(missing_ok=True)
        else:
            store.save(report_path(store, year, name), data)
    store.save(store.private / "reports" / year, _key(store, district, year))
    left_out = [left.level for left in results.left_out]
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(report_path(store, year)), "left_out": left_out}
    )


def _results(store: Store, district: District, year: str) -> YearResults:
    levels, left_out = [], []
    for level, reason in (staleness(store, district, year) or {"": "its files cannot be read"}).items():
        if reason is not None:
            left_out.append(Left(level, reason, list(map(str, check_year(district, year, level)[0].errors))))
            continue
        part = Part(year, level)
        frames = {table: found.frame for table in SCHEMAS if (found := store.read(table, part))}
        problem = problem_from(part, frames, sections_of(frames["settings"]))
        levels.append(LevelResults(problem, {plan.name: plan for plan in plans_from(problem, frames["plans"])}, frames))
    name = levels[0].problem.settings.name if levels else district.folder.resolve().name
    return YearResults(name, year, levels, left_out)
