"""KML and KMZ. GDAL's reader would follow links to the network, so the placemarks are read here."""

import html
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import shapely

from spatial_ops.findings import Findings, count, did_you_mean, refusal, some
from spatial_ops.formats import limits
from spatial_ops.projection import DEGREES

# ArcGIS writes a feature's attributes as an HTML table in its description.
_DESCRIBED = re.compile(r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.IGNORECASE)


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, public: str | None, system: str | None) -> None:
        raise ValueError("it has a DOCTYPE, which KML never needs")


def read_kml(path: Path, label: str, folder: str | None, dimensions: int, findings: Findings) -> gpd.GeoDataFrame:
    """Where kinds of shape are mixed, as zones and their labels are, those with this many dimensions."""
    found = [mark for root in _documents(path, label) for mark in _placemarks(root, "")]
    if folder is not None:
        names = list(dict.fromkeys(name for name, _ in found))
        if folder not in names:
            remedy = f"{did_you_mean(folder, names)}Its folders are {some(names)}."
            raise refusal(label, f'layer "{folder}"', "there is none", remedy)
        found = [(name, mark) for name, mark in found if name == folder]
    rows = pd.DataFrame([_attributes(mark) | {"kml_folder": name} for name, mark in found], dtype=object)
    frame = gpd.GeoDataFrame(rows, geometry=[_shape(mark, dimensions) for _, mark in found], crs=DEGREES)
    kinds = shapely.get_dimensions(frame.geometry.to_numpy())
    others = (kinds != dimensions) & (kinds >= 0)
    if (kinds == dimensions).any() and others.any():
        findings.warn(label, "", f"left out {count(int(others.sum()), 'placemark')} of another kind of shape")
        return frame[~others]
    return frame


def _documents(path: Path, label: str) -> list[ElementTree.Element]:
    """A KMZ file's first document may link to others in the same archive, as GDAL writes them."""
    if path.suffix.lower() == ".kml":
        return _with_linked(_parsed(path.read_bytes(), label), {}, label)
    limits.check_zip(path, label)
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".kml") and "__MACOSX" not in name]
        files = {name: archive.read(name) for name in names}
    first = "doc.kml" if "doc.kml" in files else next(iter(files), None)
    roots = _with_linked(_parsed(files.pop(first), label), files, label) if first else []
    if files or not roots:
        cause = f"it must hold one KML file, and holds {some(names) or 'none'}"
        raise refusal(label, "", cause, "Unzip it, and name the one to read.")
    return roots


def _with_linked(root: ElementTree.Element, files: dict[str, bytes], label: str) -> list[ElementTree.Element]:
    """Takes those that it reads out of `files`."""
    roots = [root]
    for link in root.iterfind(".//{*}NetworkLink"):
        if (name := (link.findtext(".//{*}href") or "").strip()) not in files:
            cause = "it links to other files, which are not followed"
            raise refusal(label, "", cause, "Export it with its placemarks in it, and no network link.")
        roots += _with_linked(_parsed(files.pop(name), label), files, label)
    return roots


def _parsed(data: bytes, label: str) -> ElementTree.Element:
    """ArcGIS and Google Earth use prefixes, such as xsi and gx, that they do not declare."""
    limits.check_vertices(label, data.count(b",") // 2, data.count(b"<Placemark"))
    if start := re.search(rb"<kml(?=[\s>])([^>]*)", data):
        used = set(re.findall(rb"[<\s]([A-Za-z]\w{0,15}):[A-Za-z]\w*[\s=/>]", data)) - {b"xml", b"xmlns"}
        lacking = sorted(used - set(re.findall(rb"xmlns:(\w+)", start[1])))
        declared = b"".join(b' xmlns:%s="urn:%s"' % (prefix, prefix) for prefix in lacking)
        data = data[: start.start(1)] + declared + data[start.start(1) :]
    return ElementTree.fromstring(data, ElementTree.XMLParser(target=_WithoutEntities()))


def _placemarks(container: ElementTree.Element, folder: str) -> Iterator[tuple[str, ElementTree.Element]]:
    for child in container:
        tag = child.tag.rpartition("}")[2]
        if tag == "Placemark":
            yield folder, child
        elif tag in ("Document", "Folder"):
            yield from _placemarks(child, child.findtext("{*}name") or folder)


def _attributes(mark: ElementTree.Element) -> dict[str, str | None]:
    described = _DESCRIBED.findall(mark.findtext("{*}description") or "")
    found: dict[str, str | None] = {
        html.unescape(name).strip(): html.unescape(value).replace("<Null>", "") for name, value in described
    }
    found |= {data.get("name", ""): data.findtext("{*}value") for data in mark.iterfind(".//{*}Data")}
    found |= {data.get("name", ""): data.text for data in mark.iterfind(".//{*}SimpleData")}
    name = mark.findtext("{*}name")
    if name is not None and "name" not in map(str.casefold, found):
        found["name"] = name
    return found


def _shape(mark: ElementTree.Element, dimensions: int) -> Any:
    polygons = [
        shapely.Polygon(_paths(one, "{*}outerBoundaryIs//")[0], _paths(one, "{*}innerBoundaryIs//"))
        for one in mark.iterfind(".//{*}Polygon")
    ]
    points = [shapely.Point(path[0]) for path in _paths(mark, ".//{*}Point/")]
    lines = [shapely.LineString(path) for path in _paths(mark, ".//{*}LineString/")]
    kinds = [(points, shapely.multipoints), (lines, shapely.multilinestrings), (polygons, shapely.multipolygons)]
    for parts, collect in (kinds[dimensions], *reversed(kinds)):
        if parts:
            return parts[0] if len(parts) == 1 else collect(parts)
    return None


def _paths(element: ElementTree.Element, within: str) -> list[list[tuple[float, ...]]]:
    texts = (re.sub(r",\s+", ",", one.text or "") for one in element.iterfind(within + "{*}coordinates"))
    return [[tuple(map(float, vertex.split(",")[:2])) for vertex in text.split()] for text in texts]
