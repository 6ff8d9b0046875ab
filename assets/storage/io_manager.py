"""The IO manager for the output folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import dagster as dg

from assets.storage.history import History
from assets.storage.part import Part
from assets.storage.store import Store, Stored


class ParquetIOManager(dg.ConfigurableIOManager):
    """Writes atomically, leaves an unchanged file alone, and holds the folder's lock for the length of a run."""

    folder: str

    @property
    def store(self) -> Store:
        return Store(self.folder)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Any]:
        with self.store.lock():
            self.store.sweep()
            yield self

    def handle_output(self, context: dg.OutputContext, obj: Stored | bytes) -> None:
        table = context.asset_key.path[-1]
        part = Part.of(context.asset_partition_key)
        rewritten = self.store.write(table, part, obj, context.run_id, partial(History(self.store).keep_tables, part))
        context.add_output_metadata(
            {"path": dg.MetadataValue.path(self.store.path(table, part)), "rewritten": rewritten}
        )

    def load_input(self, context: dg.InputContext) -> Stored:
        return needed(self.store, context.asset_key.path[-1], Part.of(context.asset_partition_key))


def needed(store: Store, table: str, part: Part) -> Stored:
    if (stored := store.read(table, part)) is None:
        raise dg.Failure(f"{store.path(table, part)} is missing or damaged. Materialise {table} first.")
    return stored
