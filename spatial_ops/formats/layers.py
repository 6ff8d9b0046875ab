"""GIS layers, and GerryChain's JSON graphs."""

import codecs
import io
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyogrio
import shapely.geometry

from spatial_ops.findings import Findings, InputError, did_you_mean, refusal, some
from spatial_ops.formats import limits
from spatial_ops.formats.kml import read_kml
from spatial_ops.formats.osm import read_osm
from spatial_ops.formats.table import Table
from spatial_ops.formats.text import decode, unicode_codec
from spatial_ops.projection import DEGREES, reprojected
from spatial_ops.settings import Input

# GDAL picks a driver by content, and some of its drivers fetch from the network; so a file must be what it says.
_MAGIC = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
_DIMENSIONS = {
    "schools": 0,
    "students": 0,
    "barrier_lines": 1,
    "streets": 1,
    "addresses": 0,
}  # Any other role's shapes are polygons.
_KINDS = ("Point", "LineString", "Polygon")
_NO_CODE_PAGE = (0, 0x57)  # As a .dbf file's language byte.
# A .dbf field has a fixed number of bytes, and so may end with only the first of a UTF-8 letter's two to four.
_CUT_LETTER = re.compile(rb"(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf]|[\xf0-\xf4][\x80-\xbf]{2})(?= *\t)")
_FEATURE_A_LINE = re.compile(r'{ *"type": *"Feature" *,')  # As OpenAddresses publishes.
_BYTE_BY_BYTE = "ISO-8859-1"  # How such a file is first read, since pyogrio would refuse it as UTF-8.


class _Encoding(NamedTuple):
    name: str | None  # None leaves it to GDAL.
    has_cut_letters: bool = False


def layer_names(path: Path, label: str) -> dict[str, str]:
    """Each layer of a shapefile, GeoPackage or geodatabase, with its kind of geometry."""
    suffix = path.suffix.lower()
    if suffix in _MAGIC:
        with path.open("rb") as file:
            if not file.read(16).startswith(_MAGIC[suffix]):
                raise refusal(label, "", f"it is not really a {suffix} file", "Export it again.")
    elif not path.is_dir():
        raise refusal(label, "", "a file geodatabase is a folder, and this is a file", "Copy the whole folder.")
    beside = {other.suffix.lower() for other in path.parent.iterdir() if other.stem == path.stem}
    if suffix == ".shp" and (missing := sorted({".dbf", ".shx"} - beside)):
        raise refusal(label, "", f"its {' and '.join(missing)} is missing", "Copy all of the shapefile's files.")
    with _safe_to_open(path) as safe:
        return {name: kind or "" for name, kind in pyogrio.list_layers(safe)}


@contextmanager
def _safe_to_open(path: Path) -> Iterator[Path]:
    """SQLite would fold a GeoPackage's log into it, even on reading. So one that keeps a log is read from a copy."""
    logs = [log for end in ("-wal", "-journal") if (log := Path(f"{path.resolve()}{end}")).is_file()]
    if path.suffix.lower() != ".gpkg" or not (logs or _is_in_log_mode(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        for part in (path.resolve(), *logs):
            shutil.copyfile(part, Path(scratch, "copy.gpkg" + part.name.removeprefix(path.resolve().name)))
        yield Path(scratch, "copy.gpkg")


def _is_in_log_mode(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(19)[18:] == b"\x02"


def read_dataset(
    path: Path, label: str, layer: str | None, role: str, options: Input, findings: Findings, around: Any = None
) -> Table:
    layers = layer_names(path, label)
    if layer is None:
        kind = _KINDS[_DIMENSIONS.get(role, 2)]
        fitting = [name for name in layers if name.casefold() == role] or [
            name for name in layers if kind in layers[name] or len(layers) == 1
        ]
        if len(fitting) != 1:
            raise refusal(label, "", f"it has the layers {some(layers)}", f"Name the {role} layer with `layer`.")
        layer = fitting[0]
    elif layer not in layers:
        raise refusal(
            label, f'layer "{layer}"', "there is none", f"{did_you_mean(layer, layers)}It has {some(layers)}."
        )
    is_shapefile = path.suffix.lower() == ".shp"
    encoding, has_cut_letters = _shapefile_encoding(path, label, options, findings) if is_shapefile else _Encoding(None)
    with _safe_to_open(path) as safe:
        about = pyogrio.read_info(safe, layer=layer, encoding=encoding)
        limits.check(label, about["features"], limits.MAX_ROWS, "rows")
        bounds = _bounds_in(around, about["crs"]) if around is not None and about["crs"] else None
        frame = pyogrio.read_dataframe(safe, layer, encoding, bbox=bounds, on_invalid="fix", fid_as_index=True)
    if has_cut_letters:
        frame = _without_cut_letters(frame)
        cause = "some text is cut short in the middle of a letter, and is read without that letter"
        findings.warn(label, "", cause, "Export it with wider fields, or as a GeoPackage.")
    if bounds and about["features"] and not len(frame):
        raise beyond_the_district(label)
    if about["fid_column"] and about["fid_column"] not in frame:  # GIS programs show the key as a column.
        frame[about["fid_column"]] = frame.index
    return _table(f'{label}, layer "{layer}"' if len(layers) > 1 else label, frame, options)


def read_extract(path: Path, label: str, around: Any, tags: Sequence[str], options: Input, findings: Findings) -> Table:
    if around is None:
        raise refusal(label, "", "an OpenStreetMap extract is read only for its streets", "Name it in [streets] file.")
    if not len(frame := read_osm(path, label, _bounds_in(around, DEGREES), tags, findings)):
        raise beyond_the_district(label)
    return _table(label, frame, options)


def _bounds_in(around: gpd.GeoSeries, crs: Any) -> tuple[float, ...]:
    return tuple(reprojected(around, crs).total_bounds)


def beyond_the_district(label: str) -> InputError:
    return refusal(label, "", "nothing in it lies near the units", "Check that it covers this district, and its CRS.")


def _shapefile_encoding(path: Path, label: str, options: Input, findings: Findings) -> _Encoding:
    """Text that is valid UTF-8 is almost never anything else, whatever the file claims."""
    beside = {other.suffix.lower(): other for other in path.parent.iterdir() if other.stem == path.stem}
    limits.check_file(beside[".dbf"], label)
    data = beside[".dbf"].read_bytes()
    text = _fields_of(data)
    if text.isascii():
        return _Encoding(None)
    whole_letters = _CUT_LETTER.sub(b"", text)
    if not whole_letters.isascii() and unicode_codec(whole_letters) == "utf_8":
        return _Encoding("UTF-8") if whole_letters == text else _Encoding(_BYTE_BY_BYTE, has_cut_letters=True)
    stated = beside[".cpg"].read_bytes().strip().lower() if ".cpg" in beside else b""
    if (named := _code_page(stated.decode("ascii", "ignore"))) not in (None, "utf-8"):
        return _Encoding(named)
    if not (stated or options.encoding) and data[29] not in _NO_CODE_PAGE:
        return _Encoding(None)
    decode(text, label, options.encoding, findings)  # Warns of a guess, or refuses.
    return _Encoding(options.encoding or "cp1252")


def _fields_of(dbf: bytes) -> bytes:
    """The names and the values of a .dbf file, with a tab after each."""
    header_length = int.from_bytes(dbf[8:10], "little")
    record_length = int.from_bytes(dbf[10:12], "little") or 1
    columns = [dbf[start : start + 32] for start in range(32, min(header_length, len(dbf)) - 32, 32)]
    body = np.frombuffer(dbf[header_length:], np.uint8)
    records = body[: len(body) - len(body) % record_length].reshape(-1, record_length)
    ends = 1 + np.cumsum([column[16] for column in columns], dtype=int)  # A record begins with a flag.
    values = np.insert(records, [*ends[ends < record_length], record_length], ord("\t"), axis=1)
    names = b"".join(column[:11] + b"\t" for column in columns)
    return (names + values.tobytes()).translate(bytes.maketrans(b"\0\r\n", b"   "))


def _without_cut_letters(frame: Any) -> Any:
    def as_utf8(text: str) -> str:
        return text.encode(_BYTE_BY_BYTE).decode("utf-8", "ignore")

    for column in frame.select_dtypes(["str", "object"]):
        frame[column] = frame[column].map(lambda cell: as_utf8(cell) if isinstance(cell, str) else cell)
    return frame.rename(columns=as_utf8)


def _code_page(stated: str) -> str | None:
    """From a .cpg file, which may say "ANSI 1252", "OEM 866", "88591" or "Big5"."""
    name = re.sub(
        r"^(ansi|oem|windows|cp)?[ _-]*(?=\d{3,5}$)", "cp", re.sub(r"^(iso)?[ _-]*8859[ _-]*", "iso8859-", stated)
    )
    with suppress(LookupError, ValueError):
        return codecs.lookup(name).name.replace("iso8859", "ISO-8859")
    return None


def read_placemarks(path: Path, label: str, folder: str | None, role: str, options: Input, findings: Findings) -> Table:
    return _table(label, read_kml(path, label, folder, _DIMENSIONS.get(role, 2), findings), options)


def read_parquet(path: Path, label: str, expected: Sequence[str], options: Input) -> Table:
    columns = limits.checked_parquet_columns(path, label, expected)
    has_geometry = b"geo" in (pq.read_metadata(path).metadata or {})
    frame = gpd.read_parquet(path, columns=columns) if has_geometry else pd.read_parquet(path, columns=columns)
    return _table(label, frame.reset_index() if frame.index.name else frame, options)


def read_json(path: Path, label: str, options: Input, findings: Findings) -> Table:
    text = decode(path.read_bytes(), label, options.encoding, findings)
    limits.check_vertices(label, text.count("["), text.count('"geometry"') + text.count('"id"'))
    if _FEATURE_A_LINE.match(text):
        text = '{"features": [' + re.sub(r"}\s*\n(?=\s*{)", "},\n", text) + "]}"
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"it is not valid JSON ({error.msg})"
        raise refusal(label, f"line {error.lineno}", cause, "It may be cut short: export or copy it again.") from None
    keys = document if isinstance(document, dict) else {}
    if "nodes" in keys and "adjacency" in keys:
        frame = pd.DataFrame(document["nodes"], index=range(1, len(document["nodes"]) + 1), dtype=object)
        return Table(label, frame, options, row_word="node", adjacency=document["adjacency"])
    if "elements" in keys and "osm3s" in keys:
        raise refusal(
            label, "", "it is Overpass's own JSON", "Ask for [out:xml] and save it as .osm, or export GeoJSON."
        )
    if "features" not in keys:
        cause = "it is not GeoJSON, Esri JSON or a GerryChain graph (with `nodes` and `adjacency`)"
        raise refusal(label, "", cause, "Export it as one of these.")
    if keys.get("exceededTransferLimit") or (keys.get("properties") or {}).get("exceededTransferLimit"):
        raise refusal(label, "", "the server cut this export short (exceededTransferLimit)", "Export all of the layer.")
    features = document["features"]
    if features and "attributes" in features[0]:
        kinds = [set(one.get("geometry") or ()) for one in features]
        if curved := [number for number, kind in enumerate(kinds, 1) if kind & {"curveRings", "curvePaths"}]:
            remedy = "Export it without curves: set returnTrueCurves=false, run Densify, or save it as a GeoPackage."
            raise refusal(label, f"feature {some(curved)}", "true curves are not read", remedy)
        esri = {key: keys[key] for key in ("geometryType", "spatialReference", "fields", "features") if key in keys}
        return _table(label, pyogrio.read_dataframe(io.BytesIO(json.dumps(esri).encode()), on_invalid="fix"), options)
    frame = pd.DataFrame(list(map(_properties, features)), dtype=object)
    shapes = [shapely.geometry.shape(one["geometry"]) if one.get("geometry") else None for one in features]
    crs = ((keys.get("crs") or {}).get("properties") or {}).get("name", "OGC:CRS84")
    return _table(label, gpd.GeoDataFrame(frame, geometry=shapes, crs=crs), options)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own_id = {"id": feature["id"]} if "id" in feature else {}
    return own_id | (feature.get("properties") or {})


def _table(label: str, frame: Any, options: Input) -> Table:
    if not len(frame):
        raise refusal(label, "", "it has no features", "Export it again.")
    frame = frame.set_axis(range(1, len(frame) + 1))
    if not isinstance(frame, gpd.GeoDataFrame):
        return Table(label, frame, options)
    vertices = shapely.get_num_coordinates(frame.geometry.to_numpy())
    limits.check_vertices(label, int(vertices.sum()), len(frame), int(vertices.max()))
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Table(label, attributes, options, row_word="feature", geometry=frame.geometry)
