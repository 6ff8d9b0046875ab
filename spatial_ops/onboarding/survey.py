"""Every table and layer in a folder, read so that its part can be told from its values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path

import numpy as np

from spatial_ops.arrays import Floats
from spatial_ops.findings import Findings
from spatial_ops.formats import excel, layers
from spatial_ops.formats.files import DATASETS, EXCEL, Files, data_files, is_litter, reading
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import fold, loose
from spatial_ops.formats.year_names import Dated, dated, first_year, school_year
from spatial_ops.inputs.plans.plan_columns import searchable
from spatial_ops.settings import Input

_USUAL_HEADERS = ("unit", "school", "name", "level", "capacity", "longitude", "latitude", "grade", "geo_id")
_MOST_PARTS = 8


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table or a layer."""

    file: str
    layer: str | None
    table: Table

    @property
    def title(self) -> str:
        return self.layer or Path(self.file).stem

    @cached_property
    def texts(self) -> dict[str, list[str | None]]:
        """By column, without the numbers that programs add."""
        return {name: self.table.text(name, "") for name in searchable(self.table)}

    @cached_property
    def values(self) -> dict[str, set[str]]:
        """By column: its distinct values, as ids are compared."""
        return {name: set(map(loose, filter(None, texts))) for name, texts in self.texts.items()}

    def numbers(self, column: str) -> Floats | None:
        return self.table.if_numbers(column)

    def of_this_year(self, columns: list[str]) -> list[str]:
        """Without those of other years, unless none is left."""
        return self.table.not_of_other_years(columns) or columns

    def later_than(self, column: str) -> dict[str, str]:
        """By later year: the column that differs from this one only in its year."""
        rest = fold((dated(column) or Dated(0, column, False)).rest)
        later = {found: name for name in self.texts if (found := dated(name)) and found.year > (self.table.year or 0)}
        return {school_year(found.year): later[found] for found in sorted(later) if fold(found.rest) == rest}

    def totals_among(self, columns: list[str]) -> list[str]:
        """Those that are the sum of two or more of the others."""
        numbers = {name: np.nan_to_num(self.numbers(name)) for name in columns[:_MOST_PARTS]}  # type: ignore[arg-type]
        filled = [name for name in numbers if numbers[name].any()]
        groups = [parts for size in range(2, len(filled)) for parts in combinations(filled, size)]
        sums = [(parts, sum(numbers[part] for part in parts)) for parts in groups]
        return [
            name for name in filled if any(name not in parts and np.allclose(numbers[name], one) for parts, one in sums)
        ]

    def where_to_find(self, role: str = "") -> dict[str, str]:
        is_usual = bool(role) and self.file.lower().split(".")[0] == role
        return ({} if is_usual else {"file": self.file}) | ({"layer": self.layer} if self.layer else {})


def words_of(name: str) -> str:
    """ "ESZones2025" as "es_zones_2025", for patterns to search."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=[A-Za-z]{2})(?=\d)", "_", name)
    return fold(re.sub(r"\W+", "_", spaced))


def named_like(patterns: tuple[str, ...], names: list[str]) -> list[str]:
    """Those that fit the first pattern that any fits."""
    fitting = ([name for name in names if re.search(pattern, words_of(name))] for pattern in patterns)
    return next(filter(None, fitting), [])


def files_in(folder: Path) -> list[Path]:
    """The data files of the folder and of those directly in it, but for plans/."""
    inner = [path for path in sorted(folder.iterdir()) if path.is_dir() and not (path.suffix or is_litter(path))]
    return [path for place in (folder, *inner) if place.name != "plans" for path in data_files(place)]


def survey(folder: Path, paths: list[Path], year: str, findings: Findings, prefix: str = "") -> list[Sheet]:
    """What cannot be read is left in `findings`."""
    files = Files(folder, Input(), findings)
    found = []
    for path in paths:
        with findings.collecting():
            for sheet in _sheets_in(path, files):
                found.append(replace(sheet, file=prefix + sheet.file, table=sheet.table.in_year(first_year(year))))
    return [sheet for sheet in found if len(sheet.table) and not {"severity", "message"} <= set(sheet.texts)]


def _sheets_in(path: Path, files: Files) -> Iterator[Sheet]:
    label = files.label(path)
    names: list[str] = []
    with reading(label):
        if path.suffix.lower() in DATASETS:
            names = list(layers.layer_names(path, label))
        elif path.suffix.lower() in EXCEL:
            names = excel.sheet_names(path, label)
    for layer in names if len(names) > 1 else [None]:
        with files.findings.collecting():
            table = files.read(path, "units", layer, _USUAL_HEADERS)
            yield Sheet(path.relative_to(files.folder).as_posix(), layer, table)
