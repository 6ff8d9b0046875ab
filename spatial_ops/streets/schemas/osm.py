"""OpenStreetMap, and the layers that are made of it."""

import ast
from contextlib import suppress

from spatial_ops.streets.classes import CLASSES, NO_STREET
from spatial_ops.streets.schemas.schema import StreetSchema

CREDIT = "© OpenStreetMap contributors"
_NO_STREETS = """
    proposed planned construction abandoned disused razed no raceway escape rest_area services elevator bus_stop
    bus_guideway via_ferrata ladder emergency_bay emergency_access_point street_lamp turning_circle traffic_island
"""
_HIGHWAYS = {name: name for name in CLASSES} | dict.fromkeys(_NO_STREETS.split(), NO_STREET) | {"crossing": "footway"}
_FCLASSES = _HIGHWAYS | {f"track_grade{grade}": "track" for grade in range(1, 6)} | {"unknown": "unclassified"}
_COLUMNS = {"name": "name", "class": "highway", "speed": "maxspeed", "one_way": "oneway"}
_WAYS = {"reversible": 0, "alternating": 0}


def _listed(text: str) -> list[str]:
    """OSMnx joins ways from junction to junction, and writes their values as a Python list."""
    if text.startswith("["):
        with suppress(ValueError, SyntaxError, MemoryError):
            return list(map(str, ast.literal_eval(text))) or [text]
    return [text]


def _narrowest(text: str) -> str | None:
    """A trip along the line must take each of its ways."""
    names = [_HIGHWAYS.get(one) for one in _listed(text)]
    if not {*names} <= {*CLASSES}:
        return None if None in names else NO_STREET
    return min(filter(None, names), key=lambda name: (CLASSES[name].kmh > 0, CLASSES[name].has_walkers, CLASSES[name]))


OSM = StreetSchema(
    "OpenStreetMap",
    ("osmid fullid othertags",),
    _COLUMNS,
    _narrowest,
    ways=_WAYS,
    speed_unit="km/h",
    credit=CREDIT,
    has_tags=True,
    is_noded=True,
    first_of=lambda text: _listed(text)[0],
)
WITH_IDS = (
    OSM,
    OSM._replace(
        title="Geofabrik's OpenStreetMap",
        columns=_COLUMNS | {"class": "fclass"},
        class_called=_FCLASSES.get,
        ways={"f": 1, "t": -1, "b": 0},
    ),
    # It drops a speed's unit.
    OSM._replace(title="BBBike's OpenStreetMap", columns=_COLUMNS | {"class": "type"}, speed_unit=None),
)
WITHOUT_IDS = tuple(schema._replace(signature=(), is_noded=False) for schema in WITH_IDS[:2])
