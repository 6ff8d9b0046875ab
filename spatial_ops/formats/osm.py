"""An OpenStreetMap extract: its streets, and the signals and gates on them. Its objects may come in any order."""

import mmap
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

import geopandas as gpd
import osmium
import shapely

from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.projection import DEGREES

OSM = (".pbf", ".osm")
_LONGEST_WAY_DEGREES = 0.5
Place = tuple[float, float]


def read_osm(
    path: Path, label: str, bounds: tuple[float, ...], tags: Sequence[str], findings: Findings
) -> gpd.GeoDataFrame:
    """osm_id and these tags, of what lies within the bounds, in degrees."""
    extract = _Extract(path, label)
    wider = shapely.box(*bounds).buffer(_LONGEST_WAY_DEGREES).bounds
    rows = []
    shapes = []
    clipped = []
    for way in extract.objects(osmium.osm.WAY, "highway"):
        if len(way.nodes) and (first := extract.place_of(way.nodes[0])) and not _is_within(first, wider):
            continue
        places = list(map(extract.place_of, way.nodes))
        if any(place and _is_within(place, bounds) for place in places):
            clipped += [way.id] if None in places else []
            for stretch in _stretches(places):
                rows.append(_tags_of(way, tags))
                shapes.append(shapely.linestrings(stretch))
    if not rows and not extract.has_places:
        remedy = 'Export the nodes too. With Overpass, end the query with "(._;>;); out;" or "out geom;".'
        raise refusal(label, "", "it has no street whose nodes have places", remedy)
    if clipped:
        cause = f"it lacks some nodes of {count(len(clipped), 'street')} near the units"
        findings.warn(label, f"way {some(clipped)}", cause, "Each is cut there. Export whole ways.")
    for node in extract.objects(osmium.osm.NODE, "highway", "barrier"):
        if node.location.valid() and _is_within((node.lon, node.lat), bounds):
            rows.append(_tags_of(node, tags))
            shapes.append(shapely.points(node.lon, node.lat))
    return gpd.GeoDataFrame(rows, geometry=shapes, crs=DEGREES)


def _tags_of(one: Any, wanted: Sequence[str]) -> dict[str, Any]:
    return {"osm_id": one.id} | {key: value for key, value in one.tags if key in wanted}


def _is_within(place: Place, bounds: tuple[float, ...]) -> bool:
    west, south, east, north = bounds
    return west <= place[0] <= east and south <= place[1] <= north


def _stretches(places: list[Place | None]) -> list[list[Any]]:
    """To join across a missing node would make a short cut."""
    runs = (list(run) for is_known, run in groupby(places, bool) if is_known)
    return [run for run in runs if len(run) > 1]


class _Extract:
    def __init__(self, path: Path, label: str) -> None:
        is_pbf = path.suffix.lower() == ".pbf"
        with path.open("rb") as file:
            start = file.read(1024)
        if not (start[6:15] == b"OSMHeader" if is_pbf else b"<osm" in start):
            raise refusal(label, "", "it is not really an OpenStreetMap extract", "Download it again.")
        # A whole path, since the library would fetch a name that begins like a URL.
        self.file = osmium.io.File(str(path.resolve()), "pbf" if is_pbf else "osm")
        self.deleted = set() if is_pbf else _deleted_in(path, label)
        self.has_places = False
        self.index = osmium.index.create_map("flex_mem")
        indexer = osmium.NodeLocationsForWays(self.index)
        indexer.ignore_errors()
        for kind in (osmium.osm.NODE, osmium.osm.WAY):  # The first way makes it sort the nodes.
            with osmium.io.Reader(self.file, kind) as reader:
                osmium.apply(reader, indexer)

    def objects(self, kind: Any, *keys: str) -> Iterator[Any]:
        """Those with any of these tags."""
        tagged: Any = osmium.FileProcessor(self.file, kind).with_filter(osmium.filter.KeyFilter(*keys))
        for one in tagged:
            if one.visible and not (self.deleted and (one.type_str(), one.id) in self.deleted):
                yield one

    def place_of(self, node: Any) -> Place | None:
        ref = node.ref
        location = node.location  # Overpass can write it into the way.
        if not location.valid():
            with suppress(KeyError):
                location = self._new_nodes[ref] if ref < 0 else self.index.get(ref)
        if not location.valid():
            return None
        self.has_places = True
        return location.lon, location.lat

    @cached_property
    def _new_nodes(self) -> dict[int, Any]:
        """An editor gives them negative ids, which the index does not take."""
        nodes: Any = osmium.FileProcessor(self.file, osmium.osm.NODE)
        return {node.id: osmium.osm.Location(node.lon, node.lat) for node in nodes if node.id < 0}


def _deleted_in(xml: Path, label: str) -> set[tuple[str, int]]:
    """JOSM keeps what its user has deleted, with a mark that the library passes over."""
    with xml.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        if text.find(b"<remark> runtime error") >= 0:
            raise refusal(label, "", "Overpass stopped before the end of it", "Ask again, with a longer timeout.")
        if text.find(b"action=") < 0:
            return set()
    found = set()
    for _, element in iterparse(xml):
        if element.get("action") == "delete":
            found.add((element.tag[0], int(element.attrib["id"])))
        element.clear()
    return found
