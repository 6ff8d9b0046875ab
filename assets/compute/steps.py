"""Turns a function from tables to tables into a partitioned multi-asset that skips work which is up to date."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import dagster as dg

from assets.compute.recipes import Compute, Inputs, Recipe, named_tables
from assets.compute.turns import end_if_stopping
from assets.compute.worker_process import release_memory
from assets.schemas import SCHEMAS
from assets.storage.io_manager import needed
from assets.storage.part import Part
from assets.storage.partitions import YEAR_LEVELS
from assets.storage.stamps import code_version
from assets.storage.store import SMALL_ROWS, Store, Stored, as_parquet
from assets.storage.tables import PROBLEM_TABLES, Frames
from spatial_ops.findings import InputError

BAD_INPUT = "bad_input"
_PREVIEW_ROWS = 8
_ALWAYS_SEEN = ("objective", "rules", "costs", "show")


# A check gives the faults that it finds in a step's new tables.
Check = Callable[[Inputs, Frames], list[str]]


def asset_out(table: str, group: str) -> dg.AssetOut:
    schema = SCHEMAS[table]
    columns = [dg.TableColumn(column.name, str(column.type), column.meaning) for column in schema.columns]
    metadata = {"dagster/column_schema": dg.TableSchema(columns)}
    return dg.AssetOut(
        description=schema.meaning, metadata=metadata, group_name=group, code_version=code_version(), kinds={"parquet"}
    )


def output(table: str, stored: Stored, **metadata: Any) -> dg.Output[Stored | bytes]:
    shown = stored.frame.head(_PREVIEW_ROWS).drop(columns=["wkb", "source_crs", "input_files"], errors="ignore")
    lines = shown.to_csv(sep="\t", index=False, float_format="%.6g").splitlines()
    preview = dg.MetadataValue.md("\n".join("    " + line for line in lines))
    version = dg.DataVersion(stored.stamp["content"])
    # Dagster holds every output until the run ends.
    value = stored if len(stored.frame) <= SMALL_ROWS else as_parquet(table, stored)
    metadata |= {"preview": preview, "dagster/partition_row_count": len(stored.frame)}
    return dg.Output(value, table, metadata=metadata, data_version=version)


@contextmanager
def input_errors_as_failures() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise dg.Failure(str(error), metadata={BAD_INPUT: True}, allow_retries=False) from None


def step(
    tables: Sequence[str],
    group: str,
    with_shapes: bool = False,
    settings: Sequence[str] = (),
    checks: Sequence[Check] = (),
    is_search: bool = False,
    in_words: Callable[[Inputs, Frames], Frames] | None = None,
    is_urgent: bool = False,
) -> Callable[[Compute], dg.AssetsDefinition]:
    """The function sees the problem, and [objective], [rules], [costs], [show] and those in `settings`. Its further
    arguments are the tables of those names.

    It runs only if one of these, or the code, has changed. The checks are those of the first table, and a table that
    fails one is not written.

    A search sees ids for the schools' names, and the default [costs], [show] and [report], so that no change to those
    repeats it. `in_words` is then given the real ones and the search's tables, and returns those that have sentences.
    """
    specs = [
        dg.AssetCheckSpec(check.__name__, asset=tables[0], description=check.__doc__, partitions_def=YEAR_LEVELS)
        for check in checks
    ]

    def decorate(compute: Compute) -> dg.AssetsDefinition:
        reads = [*named_tables(compute), *(["shapes"] if with_shapes else [])]
        recipe = Recipe(
            compute, tables, (*PROBLEM_TABLES, "settings", *reads), (*_ALWAYS_SEEN, *settings), is_search, in_words
        )

        @dg.multi_asset(
            name=compute.__name__,
            outs={table: asset_out(table, group) for table in tables},
            deps=recipe.reads,  # As `ins`, each would cost two more events.
            check_specs=specs,
            partitions_def=YEAR_LEVELS,
            required_resource_keys={"io_manager", "workers"},
            op_tags={"dagster/priority": int(is_urgent)},
        )
        def run(context: dg.AssetExecutionContext) -> Iterator[Any]:
            part = Part.of(context.partition_key)
            end_if_stopping()
            release_memory()
            store = Store(context.resources.io_manager.folder)
            with input_errors_as_failures():
                stored = {table: needed(store, table, part) for table in recipe.reads}
                made = recipe.make(store, part, stored, context.resources.workers)
            frames = {table: one.frame for table, one in made.tables.items()}
            found = {check.__name__: check(made.inputs, frames) for check in checks}
            results = [
                dg.AssetCheckResult(
                    passed=not faults, check_name=name, asset_key=tables[0], metadata={"faults": faults}
                )
                for name, faults in found.items()
            ]
            if faults := [fault for some in found.values() for fault in some]:
                yield from results
                raise dg.Failure(f"{tables[0]} fails its checks, and was not written: {'; '.join(faults)}")
            for table in tables:
                yield output(table, made.tables[table], up_to_date=made.was_current)
            yield from results  # A result counts for a partition only if it follows the partition's table.

        return run

    return decorate
