"""Which files are a year's input. Anything else in the folder is ignored."""

import os
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from spatial_ops.findings import Findings
from spatial_ops.formats.files import candidates, is_litter, parts_of
from spatial_ops.inputs.district import years_in
from spatial_ops.inputs.own_words import LANGUAGES
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.settings import SETTINGS_FILE, Layer, Settings, Source


def read_files(district: Path, year: str) -> list[Path]:
    """The year's own, and those of the years that it looks back to, whose proposals it does not read."""
    years = years_in(district)
    settings = _settings(district, year)
    back = max(1, settings.rules.stay_years, *(level.rules.stay_years for level in settings.levels.values()))
    paths = {district / SETTINGS_FILE, *_proposals(district / year / "plans")}
    paths.update(district / named for named in settings.packet.languages if named not in LANGUAGES)
    for name in years[: years.index(year) + 1][-back - 1 :]:
        paths.add(district / name / SETTINGS_FILE)
        paths.update(part for path in _data_sets(district, name) for part in parts_of(path))
    return sorted({Path(os.path.normpath(path)) for path in paths if path.is_file()})


def is_input(district: Path, path: Path) -> bool:
    """Under any name: a link to a file is that file."""
    if not path.is_file():
        return False
    return any(path.samefile(other) for year in years_in(district) for other in read_files(district, year))


def _settings(district: Path, year: str) -> Settings:
    with Findings().collecting():
        return read_settings(district, year, Findings())
    return Settings()  # Settings that cannot be read name no files.


def _data_sets(district: Path, year: str) -> Iterator[Path]:
    settings = _settings(district, year)
    for role, source in _sources_in("", settings):
        if isinstance(source, Layer):  # Only the editor reads it.
            continue
        if source.file or role not in ("counts", "students"):  # Those two are read only if they are named.
            yield from candidates(district / year, role, source.file)


def _sources_in(key: str, value: object) -> Iterator[tuple[str, Source]]:
    """Each under its key, which is also the usual name of its file."""
    if isinstance(value, Source):
        yield key, value
    if isinstance(value, BaseModel | dict):
        for name, inner in dict(value).items():
            yield from _sources_in(name, inner)


def _proposals(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir() if folder.is_dir() else ():
        if not is_litter(path):
            yield from parts_of(path)
