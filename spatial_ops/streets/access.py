"""Who may use each street, which way and how fast. The tags, and the values in them, are OpenStreetMap's."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints
from spatial_ops.streets.classes import CLASSES

Tag = Callable[[str], pd.Series]  # By its name: each line's or point's value, or null.

_CAR_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # The first that is given counts.
_FOOT_KEYS = ("foot", "access")
TAGS: tuple[str, ...] = (
    *_CAR_KEYS,
    "foot",
    "surface",
    "area",
    "junction",
    "motorroad",
    "oneway",
    "highway",
    "barrier",
    "locked",
)
TAGS += ("service", "smoothness", *(f"{key}:{way}" for key in _CAR_KEYS for way in ("forward", "backward")))
_ALLOWED = ("yes", "designated", "permissive", "official", "public")
_CLOSED = ("no", "agricultural", "forestry", "emergency", "psv", "bus")
_PRIVATE = ("private", "delivery", "military", "permit", "residents", "employees", "restricted")
_NOT_THROUGH = (*_PRIVATE, "destination", "customers")
_PATHS = [name for name, one in CLASSES.items() if not one.kmh and name not in ("road", "track")]
_SHARE_OF_LIMIT = 0.8
_CRAWL_KMH = 10
_ROUGH_KMH = {
    80: ("cement", "compacted", "fine_gravel"),
    60: ("paving_stones", "metal", "bricks"),
    40: ("grass", "wood", "sett", "gravel", "unpaved", "ground", "dirt", "pebblestone"),
    30: ("cobblestone", "clay"),
    20: ("earth", "stone", "rocky", "sand"),
    10: ("mud",),
}
_BARS_TO_CARS = ("bollard", "block", "chain", "jersey_barrier", "turnstile", "cycle_barrier", "wall", "fence", "yes")
_BARS_TO_WALKERS = ("wall", "fence", "yes")


def _first(tag: Tag, keys: tuple[str, ...]) -> pd.Series:
    found = tag(keys[0])
    for key in keys[1:]:
        found = found.fillna(tag(key))
    return found.str.replace(";.*", "", regex=True) if found.notna().any() else found


def car_speeds(classes: pd.Series, limits_kmh: Floats, tag: Tag) -> Floats:
    """In km/h; 0 where cars may not go."""
    usual = classes.map({name: one.kmh for name, one in CLASSES.items()}).to_numpy(float)
    access = _first(tag, _CAR_KEYS)
    usual = np.where((usual == 0) & access.isin(_ALLOWED) & (classes != "steps"), _CRAWL_KMH, usual)
    rough = tag("surface").map({surface: kmh for kmh, surfaces in _ROUGH_KMH.items() for surface in surfaces})
    speeds = np.fmin(np.where(limits_kmh > 0, _SHARE_OF_LIMIT * limits_kmh, usual), rough.to_numpy(float))
    is_shut = access.isin(_CLOSED) | (tag("area") == "yes") | (tag("oneway") == "reversible")
    is_shut |= (tag("smoothness") == "impassable") | (tag("service") == "emergency_access") & ~access.isin(_ALLOWED)
    return np.where((usual == 0) | is_shut, 0.0, speeds)


def are_not_for_through_traffic(classes: pd.Series, tag: Tag) -> Flags:
    """A path that is tagged as open to all is seldom meant for cars."""
    is_a_path = classes.isin(_PATHS) & _first(tag, _CAR_KEYS[:-1]).isna()
    return (_first(tag, _CAR_KEYS).isin(_NOT_THROUGH) | is_a_path | (classes == "private")).to_numpy()


def ways_left_open(tag: Tag) -> Ints:
    """1 where cars may go only with the line, -1 only against it, and else 0."""
    forward, backward = (_first(tag, tuple(f"{key}:{way}" for key in _CAR_KEYS)) for way in ("forward", "backward"))
    return backward.isin(_CLOSED).to_numpy(int) - forward.isin(_CLOSED).to_numpy(int)


def have_walkers(classes: pd.Series, tag: Tag) -> Flags:
    usual = classes.map({name: one.has_walkers for name, one in CLASSES.items()}).to_numpy(bool)
    is_open = usual & (tag("motorroad") != "yes") | tag("foot").isin(_ALLOWED)
    return (is_open & ~_first(tag, _FOOT_KEYS).isin(_CLOSED)).to_numpy()


def are_private_to_walkers(tag: Tag) -> Flags:
    return _first(tag, _FOOT_KEYS).isin(_PRIVATE).to_numpy()


def are_one_way_unless_stated(classes: pd.Series, tag: Tag) -> Flags:
    """Only in OpenStreetMap's own data."""
    return ((classes == "motorway") | tag("junction").isin(("roundabout", "circular"))).to_numpy()


def points_of_note(tag: Tag) -> pd.DataFrame:
    """Of points on the streets: signal, stops_cars and stops_walkers."""

    def stops(keys: tuple[str, ...], bars: tuple[str, ...]) -> pd.Series:
        access = _first(tag, keys)
        is_in_the_way = (tag("barrier").isin(bars) | (tag("locked") == "yes")) & ~access.isin(_ALLOWED)
        return tag("barrier").notna() & (access.isin((*_CLOSED, *_PRIVATE)) | is_in_the_way)

    return pd.DataFrame(
        {
            "signal": tag("highway") == "traffic_signals",
            "stops_cars": stops(_CAR_KEYS, _BARS_TO_CARS),
            "stops_walkers": stops(_FOOT_KEYS, _BARS_TO_WALKERS),
        }
    )
