"""What layers of no published schema usually call things. It is only a draft, for the user to confirm."""

import re

from spatial_ops.streets.classes import CLASSES, NO_STREET
from spatial_ops.streets.schemas.census import class_of_code

# By key of [streets], the likeliest first.
COLUMNS = {
    "class": "roadclass rdclass streetclass funcclass functionalclass class roadtype rdtype fsystem funcsystem cfcc",
    "speed": "maxspeed speedlimit speedlimi speedlim spdlimit speedmph speedkmh speedkph speed mph kmh kph",
    "one_way": "oneway onewaydir traveldir trafdir dirtravel trafficdir",
    "status": "status roadstatus rdstatus segstatus buildstatus conststatus lifecyclestatus lifecycle built isbuilt",
    "from_level": "fzlev fzlevel fromzlev fromzlevel felev fromelev fromlevel flevel fromgrade zlevf zfrom fromz",
    "to_level": "tzlev tzlevel tozlev tozlevel telev toelev tolevel tlevel tograde zlevt zto toz",
    "level": "zlev zlevel level layer",
}
WAYS = {
    **dict.fromkeys(("yes", "y", "true", "1", "ft", "f", "forward", "with", "oneway", "one way", "one-way"), 1),
    **dict.fromkeys(("-1", "tf", "t", "reverse", "backward", "against"), -1),
    **dict.fromkeys(("no", "n", "false", "0", "b", "both", "two way", "two-way", "twoway", "tw", "bidirectional"), 0),
    **dict.fromkeys(("reversible", "alternating"), 0),
}
_UNBUILT = """proposed, planned, future, construction, unconstructed, unbuilt, not built, not constructed, paper,
    platted, undeveloped, unopened, abandoned, vacated, retired, removed, closed, inactive"""
_BUILT = "built, constructed, existing, active, open, current, in service, complete, completed, accepted, yes, y, true"
# The first that has one of a value's words counts.
_CLASS_WORDS = (
    (NO_STREET, f"{_UNBUILT}, raceway, none"),
    ("motorway_link", "ramp, ramps"),
    ("path", "trail, trails, walk, walkway, sidewalk, path, pathway, footpath, bikeway, stair, stairs, stairway"),
    (NO_STREET, "rail, railroad, railway, ferry"),
    ("private", "private, driveway"),
    ("service", "alley, parking, service, frontage"),
    ("motorway", "freeway, freeways, interstate, expressway, turnpike, tollway, limited access, motorway"),
    ("secondary", "minor arterial, secondary"),
    ("primary", "arterial, highway, principal, primary"),
    ("tertiary", "collector"),
    ("residential", "local, residential, neighborhood, neighbourhood, minor, street, road, unknown"),
    ("primary", "major"),
)
_OFTEN_FREEWAYS = "primary, highway"


def _has_any(text: str, phrases: str) -> bool:
    """As whole words."""
    words = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    return any(f" {phrase.strip()} " in f" {words} " for phrase in phrases.split(","))


def class_called(text: str) -> str | None:
    """One of `CLASSES`, or `NO_STREET`. None where it is not known."""
    by_words = (name for name, phrases in _CLASS_WORDS if _has_any(text, phrases))
    own = text.casefold().replace(" ", "_")
    # To OpenStreetMap, a "road" is one that nobody has surveyed.
    return own if own in CLASSES and own != "road" else class_of_code(text) or next(by_words, None)


def may_be_a_freeway(text: str) -> bool:
    return text not in CLASSES and class_called(text) == "primary" and _has_any(text, _OFTEN_FREEWAYS)


def is_built(status: str, column: str) -> bool | None:
    """None where it is not known."""
    is_no = "built" in column.casefold() and status.casefold() in ("no", "n", "false", "0")
    if is_no or _has_any(status, _UNBUILT):
        return False
    return not _has_any(status, "not, non, never") if _has_any(status, _BUILT) else None
