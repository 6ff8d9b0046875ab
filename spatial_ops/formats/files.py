"""Finds a year's files, and opens each by its kind."""

import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyproj

from spatial_ops.findings import Findings, InputError, did_you_mean, refusal, some
from spatial_ops.formats import excel, layers, limits, osm, sheets
from spatial_ops.formats.table import Table
from spatial_ops.formats.year_names import YEAR_NAME, first_year
from spatial_ops.settings import SETTINGS_FILE, Input, Settings, Source

TEXT = (".csv", ".tsv", ".txt")
EXCEL = (".xlsx", ".xlsm")
DATASETS = (".shp", ".gpkg", ".gdb")
JSON = (".json", ".geojson")
PARQUET = (".parquet", ".geoparquet")
KML = (".kml", ".kmz")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
SUFFIXES = (*TEXT, *EXCEL, *DATASETS, *JSON, *PARQUET, *KML, *osm.OSM, ".zip", ".xls")


def is_litter(path: Path) -> bool:
    """Hidden files, and those that editors and copy tools leave beside the real ones."""
    name = path.name.lower()
    is_companion = name.endswith((".lock", "-wal", "-shm", "~", "thumbs.db", "desktop.ini"))
    return is_companion or is_unfinished(path) or name.startswith((".", "~$", "__macosx"))


def is_unfinished(path: Path) -> bool:
    return path.name.lower().endswith((".tmp", ".part", ".crdownload"))


def data_files(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in paths if path.suffix.lower() in SUFFIXES and not is_litter(path)]


def candidates(folder: Path, role: str, named: str | None) -> list[Path]:
    """The file that the settings name, or else every ROLE.*."""
    if named is not None:
        return [folder / named.replace("\\", "/")]
    return [path for path in data_files(folder) if path.name.lower().split(".")[0] == role]


def parts_of(path: Path) -> list[Path]:
    """The files that are read when this one is."""
    if path.is_dir():
        return [part for part in path.iterdir() if not is_litter(part)]
    if path.suffix.lower() == ".shp" and path.is_file():
        beside = (other for other in path.parent.iterdir() if other.stem == path.stem)
        return [other for other in beside if other.suffix.lower() in SHAPEFILE_PARTS]
    # While QGIS has a GeoPackage open, the saved edits are in its log.
    log = Path(f"{path.resolve()}-wal")
    return [path, log] if log.is_file() and log.stat().st_size else [path]


@contextmanager
def reading(label: str) -> Iterator[None]:
    """The readers fail in ways of their own on a damaged file; users get one kind of message."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Of rings, M values and styles, which are dealt with later.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = f"it cannot be read ({str(error).strip().rstrip('.')[:200] or type(error).__name__})"
        raise refusal(label, "", cause, "It may be damaged or cut short: export or copy it again.") from None


@dataclass(frozen=True)
class Files:
    folder: Path
    options: Input
    findings: Findings
    around: Any = None  # A GeoSeries. What lies beyond its bounds need not be read.

    def label(self, path: Path) -> str:
        return path.relative_to(self.folder.parent).as_posix() if path.is_relative_to(self.folder) else str(path)

    def open(self, role: str, source: Source, expected: Sequence[str] = ()) -> Table:
        """The file for a role such as "units": the one that the settings name, or else ROLE.*."""
        table = self.read(self.find(role, source.file), role, source.layer, expected)
        if YEAR_NAME.fullmatch(self.folder.name):
            table = table.in_year(first_year(self.folder.name))
        if source.crs is not None and table.geometry is not None:
            crs = parse_crs(source.crs, role)
            table = replace(table, geometry=table.geometry.set_crs(crs, allow_override=True))
        return _filtered(table, source, role) if source.where else table

    def find(self, role: str, named: str | None) -> Path:
        found = candidates(self.folder, role, named)
        if named is not None and not found[0].exists():
            present = data_files(self.folder)
            remedy = f"{did_you_mean(named, (path.name for path in present))}Add it, or correct `file` for the {role}."
            raise refusal(f"{self.folder.name}/{named}", "", "there is no such file", remedy)
        if len(found) == 1:
            return found[0]
        cause = f"there are several: {some(path.name for path in found)}" if found else "there is no such file"
        key = f"in [{role}] file" if role in Settings.model_fields else f"with `file` in the setting `{role}`"
        remedy = f"Name the one to read {key}, in district.toml."
        raise refusal(f"{self.folder.name}/{role}.*", "", cause, remedy)

    def read(self, path: Path, role: str, layer: str | None, expected: Sequence[str], label: str = "") -> Table:
        label = label or self.label(path)
        suffix = path.suffix.lower()
        with reading(label):
            if suffix in osm.OSM:
                return layers.read_extract(path, label, self.around, expected, self.options, self.findings)
            limits.check_file(path, label)
            if suffix in TEXT:
                return sheets.read_csv(path, label, expected, self.options, self.findings)
            if suffix in EXCEL:
                return excel.read_excel(path, label, layer, expected, self.options, self.findings)
            if suffix in JSON:
                return layers.read_json(path, label, self.options, self.findings)
            if suffix in PARQUET:
                return layers.read_parquet(path, label, expected, self.options)
            if suffix in DATASETS:
                return layers.read_dataset(path, label, layer, role, self.options, self.findings, self.around)
            if suffix in KML:
                return layers.read_placemarks(path, label, layer, role, self.options, self.findings)
            if suffix == ".zip":
                return self._read_zip(path, label, role, layer, expected)
        remedy = "Save it as .xlsx or .csv, or export it as a GeoPackage."
        raise refusal(label, "", f"{suffix or 'such'} files are not read", remedy)

    def _read_zip(self, path: Path, label: str, role: str, layer: str | None, expected: Sequence[str]) -> Table:
        limits.check_zip(path, label)
        with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(path) as archive:
            archive.extractall(scratch)
            inside = [part for part in sorted(Path(scratch).rglob("*")) if not is_litter(part)]
            found = [part for part in inside if part.suffix.lower() in DATASETS + JSON + PARQUET + KML] or [
                part for part in inside if part.suffix.lower() in TEXT + EXCEL
            ]
            if len(found) > 1:
                found = [part for part in found if part.stem.lower() == (layer or role).lower()]
                layer = None
            if len(found) != 1:
                cause = f"it must hold one data set, and holds {some(part.name for part in inside) or 'nothing'}"
                raise refusal(label, "", cause, "Unzip it, or name the one to read with `layer`.")
            return self.read(found[0], role, layer, expected, label)


def _filtered(table: Table, source: Source, role: str) -> Table:
    key = f"`where` for the {role}"
    if table.adjacency is not None:
        raise refusal(table.label, "", f"{key} cannot cut a graph", "Build the graph from the units that you want.")
    keep = table.matching(source.where, key)
    if not keep.any():
        present = (f"{name} has {some(sorted(set(filter(None, table.text(name, key)))))}" for name in source.where)
        values = "" if role == "students" else f": {'; '.join(present)}"
        raise refusal(table.label, "", f"{key} keeps no row{values}", "Correct it in district.toml.")
    return replace(table.where(keep), left_out=table.where(~keep))


def parse_crs(text: str, role: str) -> pyproj.CRS:
    try:
        return pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise refusal(SETTINGS_FILE, f"[{role}] crs", f'"{text}" is no CRS', 'Write it as "EPSG:2248".') from None
