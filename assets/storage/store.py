"""The output folder: DIR/TABLE/year=Y/level=L/data.parquet, each file written whole or not at all."""

import json
import os
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from assets.schemas import FORMAT_VERSION, SCHEMAS
from assets.storage.part import Part
from assets.storage.stamps import content_hash
from spatial_ops.findings import refusal
from spatial_ops.saving import write_whole

GRAPH = "dual_graph"
_STAMP = b"rezone"
SMALL_ROWS = 100_000


@dataclass(frozen=True)
class Stored:
    """A table and its stamp: the format version, a hash of its content, and what it was made from."""

    frame: pd.DataFrame
    stamp: dict[str, Any]

    @classmethod
    def of(cls, table: str, frame: pd.DataFrame, stamp: Mapping[str, Any]) -> "Stored":
        """The table as it will be read back."""
        frame = SCHEMAS[table].conform(frame).to_pandas()
        return cls(frame, {**stamp, "format_version": FORMAT_VERSION, "content": content_hash(frame)})


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).resolve()
        self.private = self.folder / ".rezone"

    def lock(self) -> FileLock:
        """One writer at a time. The system frees the lock of a killed process; one process may take it twice."""
        self.private.mkdir(parents=True, exist_ok=True)
        return FileLock(self.private / "lock", thread_local=False, is_singleton=True)

    def sweep(self) -> None:
        """Remove what killed runs left half-written. The caller holds the lock."""
        shutil.rmtree(self.private / "tmp", ignore_errors=True)

    def path(self, table: str, part: Part) -> Path:
        name = "graph.json" if table == GRAPH else "data.parquet"
        return self.folder / table / f"year={part.year}" / f"level={part.level}" / name

    def report_path(self, year: str, name: str = "report.html") -> Path:
        return self.folder / "report" / f"year={year}" / name

    def owns(self, path: Path) -> bool:
        path = path.resolve()
        return path.is_relative_to(self.folder) and "/year=" in path.relative_to(self.folder).as_posix()

    def files_of(self, year: str) -> list[Path]:
        """Its tables and its report."""
        return sorted(path for path in self.folder.glob(f"[!.]*/year={year}/**/*") if path.is_file())

    def levels(self, year: str) -> list[str]:
        return sorted(
            path.name.removeprefix("level=") for path in (self.folder / "units" / f"year={year}").glob("level=*")
        )

    def save(self, path: Path, data: bytes) -> bool:
        """Returns whether the file changed."""
        if path.is_file() and path.read_bytes() == data:
            return False
        if path.parent.exists():
            write_whole(path, data, self.private / "tmp")
        else:
            self.save_folder(path.parent, {path.name: data})
        return True

    def save_folder(self, folder: Path, files: Mapping[str, bytes]) -> None:
        """A new folder arrives with its files in it, so that a reader never meets half of one."""
        outermost = [path for path in (folder, *folder.parents) if not path.exists()][-1]
        staged = self.private / "tmp" / "new"
        shutil.rmtree(staged, ignore_errors=True)
        for name, data in files.items():
            write_whole(staged / folder.relative_to(outermost) / name, data, staged.parent)
        os.rename(staged, outermost)

    def write(
        self, table: str, part: Part, content: Stored | bytes, run_id: str, before_change: Callable[[], None]
    ) -> bool:
        data = content if isinstance(content, bytes) else as_parquet(table, content)
        path = self.path(table, part)
        if path.is_file() and path.read_bytes() == data:
            return False
        before_change()
        # Kept beside the table, not in it, so that equal runs give equal bytes.
        self.save(self._writer(table, part), run_id.encode())
        return self.save(path, data)

    def _writer(self, table: str, part: Part) -> Path:
        return self.private / "writers" / part.year / part.level / table

    def writer(self, table: str, part: Part) -> str | None:
        path = self._writer(table, part)
        return path.read_text() if path.is_file() else None

    def read(self, table: str, part: Part) -> Stored | None:
        """None for a table that is missing, damaged or edited."""
        return read_table(self.path(table, part))


def read_table(path: Path) -> Stored | None:
    try:
        data = path.read_bytes()
        is_small = pq.read_metadata(pa.BufferReader(data)).num_rows <= SMALL_ROWS
        stored = (_parsed_once if is_small else _parsed)(data)
    except (OSError, KeyError, ValueError, pa.ArrowException):
        return None
    if (version := stored.stamp["format_version"]) > FORMAT_VERSION:
        cause = f"it has format {version}, and this release reads up to {FORMAT_VERSION}"
        raise refusal(str(path), "", cause, "Upgrade rezone, or use another output folder.")
    return Stored(stored.frame.copy(deep=False), stored.stamp)


def _parsed(data: bytes) -> Stored:
    table = pq.ParquetFile(pa.BufferReader(data)).read()
    stored = Stored(table.to_pandas(), json.loads((table.schema.metadata or {})[_STAMP]))
    if stored.stamp["format_version"] <= FORMAT_VERSION and content_hash(stored.frame) != stored.stamp["content"]:
        raise ValueError("The table was edited.")
    return stored


_parsed_once = lru_cache(2 * len(SCHEMAS))(_parsed)  # Most steps of a level read the same tables.
forget_tables = _parsed_once.cache_clear


def as_parquet(table: str, stored: Stored) -> bytes:
    arrow = SCHEMAS[table].conform(stored.frame)
    sink = pa.BufferOutputStream()
    stamp = {_STAMP: json.dumps(stored.stamp, sort_keys=True)}
    pq.write_table(arrow.replace_schema_metadata(stamp), sink, compression="zstd")
    return sink.getvalue().to_pybytes()
