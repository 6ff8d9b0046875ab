"""Changes of CRS, with no outside request."""

from typing import Any, TypeVar

import geopandas as gpd
import pyproj.network

DEGREES = "EPSG:4326"
Layer = TypeVar("Layer", gpd.GeoSeries, gpd.GeoDataFrame)


def reprojected(layer: Layer, crs: Any) -> Layer:
    """Conda sets PROJ_NETWORK=ON, and PROJ would then fetch grids. The caller's own setting is put back."""
    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        return layer.to_crs(crs)
    finally:
        pyproj.network.set_network_enabled(was_enabled)
