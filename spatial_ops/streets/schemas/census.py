"""The US census's TIGER/Line roads, edges and address features, by their feature class codes."""

import re

from spatial_ops.streets.classes import NO_STREET
from spatial_ops.streets.schemas.schema import StreetSchema

_CODES = {
    "S1100": "motorway",
    "S1200": "primary",
    "S1400": "residential",
    "S1500": "track",
    "S1630": "motorway_link",
    "S1640": "service",
    "S1710": "footway",
    "S1720": "steps",
    "S1730": "service",
    "S1740": "private",
    "S1750": "private",
    "S1780": "service",
    "S1810": NO_STREET,  # A winter trail.
    "S1820": "cycleway",
    "S1830": "bridleway",
    "S2000": NO_STREET,  # A median.
}
_NO_ROAD = re.compile(r"[CGHKLPR]\d{4}")  # Water, rails, fences, boundaries and the like.


def class_of_code(text: str) -> str | None:
    return NO_STREET if _NO_ROAD.fullmatch(text.upper()) else _CODES.get(text.upper())


TIGER = StreetSchema("TIGER", (), {"name": "fullname", "class": "mtfcc roadmtfcc"}, class_of_code)
