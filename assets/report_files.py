"""A year's tables, turned into the report's files. It imports no Dagster, so that a worker can do it."""

from pathlib import Path

from assets.schemas import SCHEMAS
from assets.storage.part import Part
from assets.storage.report_folder import GEOPACKAGE, PACKET, PAGE, TRANSLATED_PACKET, WORKBOOK
from assets.storage.store import Store
from assets.storage.tables import stored_loader
from spatial_ops.findings import Findings
from spatial_ops.inputs.own_words import ENGLISH, packet_words
from spatial_ops.report.content import Left, LevelResults, YearResults
from spatial_ops.report.geopackage import zones_geopackage
from spatial_ops.report.packet.page import packet
from spatial_ops.report.page import page
from spatial_ops.report.plan_csv import drawn_plan_files, other_way_files
from spatial_ops.report.publishable import publishable
from spatial_ops.report.workbook import workbook
from spatial_ops.settings import Settings
from spatial_ops.words.wording import sentences

_READ = [table for table in SCHEMAS if table != "ensemble_plans"]  # That one has millions of rows.


def report_files(store: Store, year: str, current: list[str], left_out: list[Left], district: Path) -> dict[str, bytes]:
    """All are made before any is written, so that a fault in one leaves the last report whole."""
    levels = [_level(store, Part(year, level)) for level in current]
    settings = levels[0].problem.settings if levels else Settings(name=district.name)
    results = YearResults(settings.name, year, levels, left_out)
    files = {PAGE: page(results), WORKBOOK: workbook(results)}
    for language, words in packet_words(district, settings, Findings()).items():
        name = PACKET if language == ENGLISH else TRANSLATED_PACKET.format(language)
        files[name] = packet(results, sentences() | words)
    if layers := zones_geopackage(results):
        files[GEOPACKAGE] = layers
    for level in results.levels:
        drawn = drawn_plan_files(level.tables["plans"], level.tables["proposals"], level.problem.level)
        files |= {f"plans/{name}": data for name, data in (drawn | other_way_files(level)).items()}
    return files


def _level(store: Store, part: Part) -> LevelResults:
    loader = stored_loader(store, part, _READ)
    return publishable(loader.problem, loader.plans(loader.frames["plans"]), loader.frames, loader.closures())
