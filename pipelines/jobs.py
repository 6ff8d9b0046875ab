"""The jobs, and the definitions for one district and one output folder."""

import dagster as dg

from assets import audits, closures, ensembles, ingest, lineage, measures, neutral, recommendation, report, searches
from assets.compute.workers import Workers
from assets.storage.district_folder import DistrictFolder
from assets.storage.io_manager import ParquetIOManager

_MODULES = [ingest, searches, recommendation, closures, ensembles, measures, audits, neutral, lineage, report]
REFRESH = dg.define_asset_job("refresh", dg.AssetSelection.all() - dg.AssetSelection.assets("report"))
REPORT = dg.define_asset_job("build_report", dg.AssetSelection.assets("report"))


def definitions(district: DistrictFolder, out: str, workers: Workers) -> dg.Definitions:
    return dg.Definitions(
        assets=dg.load_assets_from_modules(_MODULES, include_specs=True),
        jobs=[REFRESH, REPORT],
        resources={"district": district, "io_manager": ParquetIOManager(folder=out), "workers": workers},
        executor=dg.in_process_executor,  # The steps are a chain; the work inside each is what runs in parallel.
    )
