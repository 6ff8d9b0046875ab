"""An OpenStreetMap extract: its streets, and the signals and gates on them."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from spatial_ops.findings import refusal

OSM = (".pbf", ".osm")
_WANTED = {
    "lines": ("highway IS NOT NULL", ["name", "highway", "other_tags"]),
    "points": ("highway = 'traffic_signals' OR barrier IS NOT NULL", ["highway", "barrier", "other_tags"]),
}


def read_osm(path: Path, label: str, bounds: tuple[float, ...]) -> gpd.GeoDataFrame:
    """Only what lies within the bounds, in degrees, is kept as the file goes by."""
    with path.open("rb") as file:
        start = file.read(1024)
    is_pbf = path.suffix.lower() == ".pbf"
    # GDAL picks a driver by content, and some of its drivers fetch from the network.
    if not (start[6:15] == b"OSMHeader" if is_pbf else _root_of(start) == b"osm"):
        raise refusal(label, "", "it is not really an OpenStreetMap extract", "Download it again.")
    with _scratch_folder():
        # The quicker index needs rising ids, which an editor's XML does not have.
        layers = [
            pyogrio.read_dataframe(
                path, layer, columns=columns, where=where, bbox=bounds, USE_CUSTOM_INDEXING=is_pbf, on_invalid="ignore"
            )
            for layer, (where, columns) in _WANTED.items()
        ]
    return pd.concat(layers, ignore_index=True)


def _root_of(xml: bytes) -> bytes:
    tags = [part.split()[0].rstrip(b">") for part in xml.split(b"<")[1:] if part[:1].isalpha()]
    return tags[0] if tags and b"<!ENTITY" not in xml else b""


@contextmanager
def _scratch_folder() -> Iterator[None]:
    """GDAL would put its index of a large file in the working folder."""
    before = pyogrio.get_gdal_config_option("CPL_TMPDIR")
    with tempfile.TemporaryDirectory() as scratch:
        pyogrio.set_gdal_config_options({"CPL_TMPDIR": scratch})
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options({"CPL_TMPDIR": before})
