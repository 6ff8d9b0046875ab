"""Limits on size, far above any real district, checked before the work that they guard."""

import re
import zipfile
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from spatial_ops.findings import refusal

MAX_FILE_BYTES = 1_000_000_000
MAX_SETTINGS_BYTES = 10_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000
MAX_NESTING = 32
MAX_FEATURE_VERTICES = 500_000
MAX_UNITS = 500_000
MAX_ZIP_ENTRIES = 10_000
MAX_ZIP_RATIO = 200
_SMALL_ZIP_BYTES = 50_000_000
_BATCH_BYTES = 200_000_000
_BASE_VERTICES = 2_000_000
_VERTICES_A_FEATURE = 100
_TOML_TEXT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?|' r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*", re.DOTALL
)


def check(label: str, found: int, limit: int, what: str) -> None:
    if found > limit:
        cause = f"it has {found:,} {what}, and the limit is {limit:,}"
        raise refusal(label, "", cause, "Check that it is the right file, and cut it down to this district.")


def check_file(path: Path, label: str, limit: int = MAX_FILE_BYTES) -> None:
    size = sum(part.stat().st_size for part in path.iterdir()) if path.is_dir() else path.stat().st_size
    check(label, size, limit, "bytes")
    if size == 0:
        raise refusal(label, "", "it is empty", "Save or copy it again.")


def check_zip(path: Path, label: str) -> None:
    """The stated sizes can be trusted, since zipfile never unpacks more than an entry states."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    check(label, len(entries), MAX_ZIP_ENTRIES, "entries")
    check(label, sum(entry.file_size for entry in entries), _most_unpacked(path), "bytes when unpacked")


def _most_unpacked(path: Path) -> int:
    return min(MAX_FILE_BYTES, max(_SMALL_ZIP_BYTES, MAX_ZIP_RATIO * path.stat().st_size))


def checked_parquet_columns(path: Path, label: str, wanted: Sequence[str] = ()) -> list[str]:
    """The columns to read: all but those with lists of text, unless they are `wanted`.

    A long value that repeats is stored once, so the stated sizes are not enough, and it is read in small batches.
    """
    limit = _most_unpacked(path)
    with pq.ParquetFile(path) as file:
        metadata = file.metadata
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        chunks = [group.column(column) for group in groups for column in range(metadata.num_columns)]
        check(label, metadata.num_rows, MAX_ROWS, "rows")
        check(label, sum(chunk.num_values for chunk in chunks), MAX_CELLS, "cells")
        widest_row = sum(chunk.total_uncompressed_size for chunk in chunks)
        widest_row += sum(max(0, column.length) for column in file.schema)
        check(label, widest_row, limit, "bytes when unpacked")
        lists = [one.path for one in file.schema if one.max_repetition_level and "BYTE_ARRAY" in one.physical_type]
        names = file.schema_arrow.names
        leaves = {name: [one for one in lists if one == name or one.startswith(f"{name}.")] for name in names}
        columns = [name for name in names if not leaves[name]]
        nested = [name for name in names if leaves[name] and name in wanted]
        unpacked = sum(_most_bytes_in(path, leaf) for name in nested for leaf in leaves[name])
        check(label, unpacked, limit, "bytes or more when unpacked")
        for batch in file.iter_batches(max(1, _BATCH_BYTES // max(1, widest_row)), columns=columns):
            unpacked += batch.nbytes
            check(label, unpacked, limit, "bytes or more when unpacked")
    return columns + nested


def _most_bytes_in(path: Path, leaf: str) -> int:
    """Of text in lists. One row may repeat a long value without end, so each distinct value is read only once."""
    total = 0
    with pq.ParquetFile(path, read_dictionary=[leaf]) as file:
        for group in range(file.num_row_groups):
            arrays = list(file.read_row_group(group, [leaf]).column(0).chunks)
            while arrays:
                if pa.types.is_dictionary((array := arrays.pop()).type):
                    total += pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
                elif pa.types.is_nested(array.type):
                    arrays += array.flatten() if pa.types.is_struct(array.type) else [array.values]
    return total


def check_vertices(label: str, total: int, features: int, most_in_one: int = 0) -> None:
    limit = _BASE_VERTICES + _VERTICES_A_FEATURE * features
    if total > limit or most_in_one > MAX_FEATURE_VERTICES:
        cause = (
            f"it has about {total:,} vertices, and the limit is {limit:,}, with {MAX_FEATURE_VERTICES:,} in a feature"
        )
        raise refusal(label, "", cause, "Simplify it, with a tool that keeps shared borders shared.")


def check_nesting(toml: str, label: str) -> None:
    """The TOML parser recurses into brackets, and takes quadratic memory over a dotted key."""
    bare = _TOML_TEXT.sub("x", toml)
    steps = (1 if mark in "[{" else -1 for mark in re.findall(r"[][{}]", bare))
    dots = (key.count(".") for key in re.split(r"[\n,=]", bare))
    depth = max(max(accumulate(steps), default=0), max(dots))
    if depth > MAX_NESTING:
        cause = f"it is nested {depth:,} deep, and the limit is {MAX_NESTING}"
        raise refusal(label, "", cause, "Check that it is the right file.")
