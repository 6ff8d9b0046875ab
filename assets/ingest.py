"""From files to tables and the dual graph."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

from assets.compute.steps import asset_out, input_errors_as_failures, output
from assets.schemas import INPUT_TABLES
from assets.storage.district_folder import DistrictFolder
from assets.storage.part import Part
from assets.storage.partitions import YEAR_LEVELS, YEARS
from assets.storage.stamps import code_version, input_hashes
from assets.storage.store import GRAPH, Stored
from assets.storage.tables import problem_from, problem_tables
from spatial_ops.findings import refusal
from spatial_ops.hashing import bytes_hash
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_level
from spatial_ops.plans.dual import to_json

DISTRICT_FILES = dg.AssetSpec(
    "district_files",
    description="A year's input files. The sensor and `rezone run` record their hash, so a change shows as stale.",
    group_name="inputs",
    partitions_def=YEARS,
)


def observation(year: str, version: str) -> dg.AssetObservation:
    return dg.AssetObservation(DISTRICT_FILES.key, partition=year, tags={"dagster/data_version": version})


@dg.multi_asset(
    outs={table: asset_out(table, "inputs") for table in INPUT_TABLES},
    deps=[DISTRICT_FILES],
    partitions_def=YEAR_LEVELS,
)
def ingest(context: dg.AssetExecutionContext, district: DistrictFolder) -> Iterator[Any]:
    """Everything is checked before anything is written, so bad input leaves the last good tables in place."""
    part = Part.of(context.partition_key)
    folder = Path(district.path)
    with input_errors_as_failures():
        source = District(folder)
        source.chosen_years(part.year)
        files = input_hashes(folder, part.year)
        problem, changes = check_level(source, *part)
        if not files.equals(input_hashes(folder, part.year)):
            raise refusal(part.year, "", "a file changed while it was being read", "Run again once it is saved.")
    settings = problem.settings.model_copy(update={"run": district.run_settings(problem.settings.run)})
    tables = problem_tables(replace(problem, settings=settings))
    tables |= {"input_files": files, "input_warnings": pd.DataFrame(problem.warnings), "year_changes": changes}
    figures = {
        "units": {"students": problem.everyone},
        "schools": {"seats": problem.seats},
    }
    for table in sorted(INPUT_TABLES, key=lambda table: table == "input_files"):  # Last, since it vouches for the rest.
        yield output(table, Stored.of(table, tables[table], {}), **figures.get(table, {}))


@dg.asset(name=GRAPH, partitions_def=YEAR_LEVELS, group_name="inputs", code_version=code_version())
def dual_graph(context: dg.AssetExecutionContext, units: Stored, schools: Stored, edges: Stored) -> dg.Output[bytes]:
    """The units and their borders, as JSON for GerryChain's Graph.from_json."""
    frames = {"units": units.frame, "schools": schools.frame, "edges": edges.frame}
    graph = to_json(problem_from(Part.of(context.partition_key), frames, {}))
    metadata = {"nodes": len(units.frame), "edges": len(edges.frame)}
    return dg.Output(graph, metadata=metadata, data_version=dg.DataVersion(bytes_hash(graph)))
