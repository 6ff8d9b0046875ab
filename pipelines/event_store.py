"""Dagster's event log, in the same SQLite files, without the costs that made up most of a small run.

Dagster's own class opens a database for each statement, and closing it syncs the disk. It also asks the database over
a thousand times a level whether the partition exists, and at every step for the versions of the same tables.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import sqlalchemy
from dagster import AssetKey
from dagster._core.storage.event_log import SqliteEventLogStorage

_INDEX = "index"
_BUSY_SECONDS = 30


class EventStore(SqliteEventLogStorage):
    """For one command, in which no table or partition that it has seen goes away."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._seen: set[tuple[str, ...]] = set()
        self._answers: dict[AssetKey, dict[str, Any]] = {}  # Until the asset's next event.
        self._writing = threading.Lock()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "EventStore":
        return cls(inst_data=inst_data, **config_value)

    def has_table(self, table_name: str) -> bool:
        if (table_name,) not in self._seen and super().has_table(table_name):
            self._seen.add((table_name,))
        return (table_name,) in self._seen

    def has_dynamic_partition(self, partitions_def_name: str, partition_key: str) -> bool:
        key = partitions_def_name, partition_key
        if key not in self._seen and super().has_dynamic_partition(*key):
            self._seen.add(key)
        return key in self._seen

    def get_latest_tags_by_partition(self, asset_key: AssetKey, *arguments: Any, **options: Any) -> Any:
        ask = partial(super().get_latest_tags_by_partition, asset_key, *arguments, **options)
        return self._remembered(asset_key, repr((arguments, options)), ask)

    def get_asset_records(self, asset_keys: Sequence[AssetKey] | None = None) -> Sequence[Any]:
        ask = super().get_asset_records
        if asset_keys is None:
            return ask()
        return [record for key in asset_keys for record in self._remembered(key, "record", partial(ask, [key]))]

    def _remembered(self, asset: AssetKey, question: str, ask: Callable[[], Any]) -> Any:
        answers = self._answers.setdefault(asset, {})
        if question not in answers:
            answers[question] = ask()
        return answers[question]

    def store_event(self, event: Any) -> None:
        super().store_event(event)
        if event.dagster_event:
            self._answers.pop(event.dagster_event.asset_key, None)

    def run_connection(self, run_id: str | None = None) -> Any:
        return self._kept_open(run_id) if run_id else super().run_connection(run_id)

    def index_connection(self) -> Any:
        return self._kept_open(_INDEX)

    @contextmanager
    def _kept_open(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._writing:
            if shard not in self._engines:
                with super().run_connection(shard):  # Makes its tables.
                    pass
                engine = sqlalchemy.create_engine(
                    self.conn_string_for_shard(shard), connect_args={"timeout": _BUSY_SECONDS}
                )
                # With a write-ahead log, a power cut can then lose the last events, but cannot damage the file.
                sqlalchemy.event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = NORMAL"))
                self._engines[shard] = engine
            with self._engines[shard].begin() as connection:
                yield connection

    def dispose(self) -> None:
        while self._engines:
            self._engines.popitem()[1].dispose()
        super().dispose()
