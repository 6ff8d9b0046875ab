"""The classes of street, by OpenStreetMap's names."""

from typing import NamedTuple

UNDRAWN = 4
USUAL = "residential"


class StreetClass(NamedTuple):
    kmh: float  # A car's usual speed; 0 where cars may not go.
    has_walkers: bool
    rank: int  # 0 is drawn first.


# The speeds are those of OSRM's standard car profile.
CLASSES = {
    "motorway": StreetClass(90, False, 0),
    "motorway_link": StreetClass(45, False, 3),
    "trunk": StreetClass(85, False, 0),
    "trunk_link": StreetClass(40, False, 3),
    "primary": StreetClass(65, True, 0),
    "primary_link": StreetClass(30, True, 3),
    "secondary": StreetClass(55, True, 1),
    "secondary_link": StreetClass(25, True, 3),
    "tertiary": StreetClass(40, True, 2),
    "tertiary_link": StreetClass(20, True, 3),
    "unclassified": StreetClass(25, True, 3),
    "residential": StreetClass(25, True, 3),
    "living_street": StreetClass(10, True, 3),
    "service": StreetClass(15, True, UNDRAWN),
    "private": StreetClass(15, True, UNDRAWN),  # OpenStreetMap has a tag for this, where others have a class.
    **dict.fromkeys(("road", "track", "path", "steps", "pedestrian", "footway"), StreetClass(0, True, UNDRAWN)),
    **dict.fromkeys(("cycleway", "bridleway"), StreetClass(0, True, UNDRAWN)),
    **dict.fromkeys(("platform", "busway", "corridor"), StreetClass(0, False, UNDRAWN)),
}
NO_STREET = "none"


def users_of(name: str) -> str:
    """Of one of `CLASSES`, or `NO_STREET`."""
    kmh, has_walkers, _ = CLASSES.get(name, StreetClass(0, False, UNDRAWN))
    if kmh:
        return "cars and walkers" if has_walkers else "cars only"
    return "walkers only" if has_walkers else "left out"


def is_open_to_all(name: str) -> bool:
    return name in CLASSES and CLASSES[name].kmh > 0 and CLASSES[name].has_walkers
