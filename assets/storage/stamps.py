"""Hashes that decide whether work is up to date: of the code, of the input files, and of a table's content."""

import hashlib
import json
import os
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pandas as pd

import spatial_ops
from spatial_ops.findings import Findings
from spatial_ops.formats.files import is_litter
from spatial_ops.inputs.district import years_in
from spatial_ops.inputs.settings_file import SETTINGS_FILE, read_settings

_KEY_LIBRARIES = ("gerrychain", "numba", "numpy", "scipy", "shapely")


def key_of(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def content_hash(frame: pd.DataFrame) -> str:
    return hashlib.sha256(pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes()).hexdigest()


@cache
def code_version() -> str:
    roots = Path(spatial_ops.__file__).parent, Path(__file__).parent
    sources = [
        file_hash(path) for root in roots for path in sorted(root.rglob("*")) if path.suffix in (".py", ".html", ".css")
    ]
    return f"{version('rezone')}+{key_of(sources, list(map(version, _KEY_LIBRARIES)))[:12]}"


def input_paths(district: Path, year: str) -> list[Path]:
    """Every file that a year's tables may depend on: its own, and those of the years that it looks back to."""
    years = years_in(district)
    paths = {district / SETTINGS_FILE}
    back = 1
    position = years.index(year)
    for name in reversed(years[: position + 1]):
        if position - years.index(name) > back:
            break
        paths |= {path for path in (district / name).rglob("*") if name == year or path.parent.name != "plans"}
        with Findings().collecting():  # Settings that cannot be read name no further files.
            settings = read_settings(district, name, Findings())
            levels = settings.levels.values()
            sources = [
                settings.units,
                settings.schools,
                settings.counts,
                settings.students,
                *(one.zones for one in levels),
            ]
            for named in (district / name / one.file.replace("\\", "/") for one in sources if one and one.file):
                named = Path(os.path.normpath(named))
                paths |= {*named.rglob("*"), *(path for path in named.parent.glob("*") if path.stem == named.stem)}
            if name == year:
                back = max(back, settings.rules.stay_years, *(level.rules.stay_years for level in levels))
    return sorted(path for path in paths if path.is_file() and not is_litter(path))


def input_hashes(district: Path, year: str) -> pd.DataFrame:
    rows = [
        (Path(os.path.relpath(path, district)).as_posix(), file_hash(path), path.stat().st_size)
        for path in input_paths(district, year)
    ]
    return pd.DataFrame(rows, columns=["file", "sha256", "bytes"])


def hashes_as_json(files: pd.DataFrame) -> str:
    return json.dumps(dict(zip(files["file"], files["sha256"], strict=True)))
