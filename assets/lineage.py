"""The lineage table, which is written last and so also says whether a level is complete and current."""

import json
from collections.abc import Iterator
from typing import Any

import dagster as dg
import pandas as pd

from assets.compute.steps import asset_out, output
from assets.schemas import FORMAT_VERSION, SCHEMAS
from assets.storage.part import Part
from assets.storage.partitions import YEAR_LEVELS
from assets.storage.stamps import code_version, hashes_as_json, is_made_from
from assets.storage.store import GRAPH, Store, Stored
from assets.storage.tables import sections_of
from spatial_ops.hashing import file_hash
from spatial_ops.settings import Run

_TRACED = [table for table in SCHEMAS if table != "lineage"]


@dg.multi_asset(
    outs={"lineage": asset_out("lineage", "lineage")},
    deps=[*_TRACED, GRAPH],
    partitions_def=YEAR_LEVELS,
    required_resource_keys={"io_manager"},
)
def trace_lineage(context: dg.AssetExecutionContext) -> Iterator[Any]:
    part = Part.of(context.partition_key)
    store = Store(context.resources.io_manager.folder)
    stored = {table: found for table in _TRACED if (found := store.read(table, part))}
    if missing := [table for table in _TRACED if table not in stored]:
        raise dg.Failure(f"Missing or damaged: {', '.join(missing)}. Materialise them first.")
    sections = sections_of(stored["settings"].frame)
    contents = {name: one.stamp["content"] for name, one in stored.items()}
    stamps = {table: one.stamp for table, one in stored.items()}
    stamps[GRAPH] = {"upstream": {table: contents[table] for table in ("units", "schools", "edges")}, "settings": {}}
    rows = []
    for table, stamp in stamps.items():
        if not is_made_from(stamp, contents, sections):
            raise dg.Failure(f"{table} is older than what it is made from. Materialise it first.")
        rows.append(
            {
                "table": table,
                "rows": len(stored["units" if table == GRAPH else table].frame),
                "sha256": file_hash(store.path(table, part)),
                "settings": json.dumps(stamp.get("settings", sections), sort_keys=True),
                "upstream_tables": json.dumps(stamp.get("upstream", {}), sort_keys=True),
                "dagster_run_id": store.writer(table, part),
            }
        )
    shared = {
        "input_files": hashes_as_json(stored["input_files"].frame),
        "seed": Run.model_validate(sections["run"]).seed,
        "code_version": code_version(),
        "format_version": FORMAT_VERSION,
    }
    yield output("lineage", Stored.of("lineage", pd.DataFrame(rows).assign(**shared), {}))
