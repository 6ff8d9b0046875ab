"""The classes of street, by OpenStreetMap's names, and what other layers call them."""

import re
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
    **dict.fromkeys(("road", "track", "path", "steps", "pedestrian", "footway"), StreetClass(0, True, UNDRAWN)),
    **dict.fromkeys(("cycleway", "bridleway", "platform", "busway", "corridor"), StreetClass(0, False, UNDRAWN)),
}
NO_STREET = "none"
# The first that fits counts. The codes are those of the US census.
_OTHER_NAMES = {
    NO_STREET: r"proposed|planned|construction|abandoned|paper|unbuilt|raceway|rail|elevator|bus_stop|^none$",
    "primary_link": r"ramp|^s1630$",
    "motorway": r"freeway|interstate|expressway|turnpike|limited.access|^s1100$",
    "path": r"trail|walk|path|stair|^track_|^s1(500|710|720|820|830)$",
    "service": r"alley|driveway|parking|private|^s1(640|730|740|750|780)$",
    "secondary": r"minor.arterial|secondary",
    "primary": r"arterial|highway|principal|primary|^major$|^s1200$",
    "tertiary": r"collector",
    "residential": r"local|residential|neighbou?rhood|^minor$|^street$|^unknown$|^s1400$",
}


def class_called(text: str) -> str | None:
    """One of `CLASSES`, or `NO_STREET`. None where it is not known."""
    plain = text.strip().casefold()
    if (own := plain.replace(" ", "_")) in CLASSES:
        return own
    return next((name for name, pattern in _OTHER_NAMES.items() if re.search(pattern, plain)), None)
