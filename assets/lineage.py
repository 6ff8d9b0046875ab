"""The lineage table, which is written last and so also says whether a level is complete and current."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd

from assets.fingerprints import code_version, file_hash, hashes_as_json, input_hashes
from assets.partitions import YEAR_LEVELS, Part
from assets.schemas import FORMAT_VERSION, SCHEMAS
from assets.steps import asset_out, output
from assets.store import GRAPH, Store
from assets.tables import PROBLEM_TABLES, sections_of
from spatial_ops.settings import Run

_TRACED = [table for table in SCHEMAS if table != "lineage"]


@dg.multi_asset(
    outs={"lineage": asset_out("lineage", "lineage")},
    deps=[*_TRACED, GRAPH],
    partitions_def=YEAR_LEVELS,
    required_resource_keys={"io_manager"},
)
def trace_lineage(context: dg.AssetExecutionContext) -> Iterator[Any]:
    part, store = Part.of(context.partition_key), Store(context.resources.io_manager.folder)
    stored = {table: found for table in _TRACED if (found := store.read(table, part))}
    if missing := [table for table in _TRACED if table not in stored]:
        raise dg.Failure(f"Missing or damaged: {', '.join(missing)}. Materialise them first.")
    sections, contents = (
        sections_of(stored["settings"].frame),
        {name: one.stamp["content"] for name, one in stored.items()},
    )
    stamps = {table: one.stamp for table, one in stored.items()}
    stamps[GRAPH] = {"upstream": {table: contents[table] for table in PROBLEM_TABLES}, "settings": {}}
    rows = []
    for table, stamp in stamps.items():
        upstream, settings = stamp.get("upstream", {}), stamp.get("settings", sections)
        is_current = upstream.items() <= contents.items() and all(sections[name] == settings[name] for name in settings)
        if not is_current or stamp.get("code", code_version()) != code_version():
            raise dg.Failure(f"{table} is older than what it is made from. Materialise it first.")
        rows.append(
            {
                "table": table,
                "rows": len(stored["units" if table == GRAPH else table].frame),
                "sha256": file_hash(store.path(table, part)),
                "settings": json.dumps(settings, sort_keys=True),
                "upstream_tables": json.dumps(upstream, sort_keys=True),
                "dagster_run_id": store.writer(table, part),
            }
        )
    shared = {
        "input_files": hashes_as_json(stored["input_files"].frame),
        "seed": Run.model_validate(sections["run"]).seed,
        "code_version": code_version(),
        "format_version": FORMAT_VERSION,
    }
    yield output("lineage", pd.DataFrame(rows).assign(**shared), {})


def why_stale(store: Store, district: Path, part: Part, run: Run | None = None) -> str | None:
    """None where the level's tables are whole and made from today's files, code and, if given, [run] settings."""
    stored = store.read("lineage", part)
    if stored is None:
        return "it has not been run to the end"
    lineage = stored.frame.set_index("table")
    if lineage["input_files"].iloc[0] != hashes_as_json(input_hashes(district, part.year)):
        return "its input files have changed since its tables were made"
    if lineage["code_version"].iloc[0] != code_version():
        return "its tables were made by another version of rezone"
    if run is not None and json.loads(lineage["settings"]["settings"])["run"] != run.model_dump(mode="json"):
        return "its tables were made with other [run] settings"
    for table, sha256 in lineage["sha256"].items():
        if not store.path(table, part).is_file() or file_hash(store.path(table, part)) != sha256:
            return f"its table {table} has changed since the last complete run"
    return None
