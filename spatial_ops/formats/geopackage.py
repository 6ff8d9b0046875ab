"""Layers as the bytes of a GeoPackage."""

import tempfile
from pathlib import Path

import geopandas as gpd
import pyogrio


def geopackage(layers: dict[str, gpd.GeoDataFrame]) -> bytes | None:
    if not layers:
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layers.gpkg")
        for name, frame in layers.items():
            pyogrio.write_dataframe(frame, path, layer=name, dataset_options={"VERSION": "1.3"})
        return path.read_bytes()
