"""Hashes that decide whether work is up to date: of the code, of the input files, and of a table's content."""

import json
import os
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from spatial_ops.hashing import PACKAGE, bytes_hash, code_hash, file_hash, key_of, sources_in
from spatial_ops.inputs.read_files import read_files

_KEY_LIBRARIES = ("gerrychain", "numba", "numpy", "scipy", "shapely")
_ROOTS = (PACKAGE, Path(__file__).parents[1])
_ROWS_AT_ONCE = 200_000  # Hashing makes a Python object of each text.


def content_hash(frame: pd.DataFrame) -> str:
    parts = (frame[start : start + _ROWS_AT_ONCE] for start in range(0, len(frame), _ROWS_AT_ONCE))
    return bytes_hash(b"".join(pd.util.hash_pandas_object(part, index=False).to_numpy().tobytes() for part in parts))


@cache
def code_version() -> str:
    """Of the code that makes the tables."""
    code = code_hash(path for path in _sources() if not _is_of_the_report(path))
    return f"{version('rezone')}+{key_of(code, list(map(version, _KEY_LIBRARIES)))[:12]}"


@cache
def report_version() -> str:
    return f"{code_version()}.{code_hash(filter(_is_of_the_report, _sources()))[:12]}"


def _sources() -> list[Path]:
    return [path for root in _ROOTS for path in sources_in(root)]


def _is_of_the_report(path: Path) -> bool:
    if path.is_relative_to(PACKAGE / "words/pages"):
        return True
    return any(path.is_relative_to(root) and path.relative_to(root).parts[0].startswith("report") for root in _ROOTS)


def is_made_from(stamp: Mapping[str, Any], contents: Mapping[str, str], sections: Mapping[str, object]) -> bool:
    """Whether a table was made by today's code, from tables with these contents, and under these settings."""
    return (
        stamp.get("code", code_version()) == code_version()
        and stamp.get("upstream", {}).items() <= contents.items()
        and all(sections[name] == stated for name, stated in stamp.get("settings", {}).items())
    )


def input_hashes(district: Path, year: str) -> pd.DataFrame:
    rows = [(_name_within(district, path), file_hash(path), path.stat().st_size) for path in read_files(district, year)]
    return pd.DataFrame(rows, columns=["file", "sha256", "bytes"])


def _name_within(district: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, district)).as_posix()
    except ValueError:  # On Windows, no relative path leads to another drive.
        return path.as_posix()


def hashes_as_json(files: pd.DataFrame) -> str:
    return json.dumps(dict(zip(files["file"], files["sha256"], strict=True)))
