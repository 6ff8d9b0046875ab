"""Each street's name, users, speed, direction and level."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import refusal
from spatial_ops.inputs.travel.street_classes import are_unbuilt, class_texts, classes_of
from spatial_ops.inputs.travel.street_layer import StreetLayer
from spatial_ops.streets import access
from spatial_ops.streets.classes import CLASSES, NO_STREET
from spatial_ops.streets.schemas import usual
from spatial_ops.streets.segments import Levels

_KMH_IN_A_MPH = 1.609344
_TYPICAL_MPH = (15, 25, 35, 45, 55, 65)
_TOP_LOCAL_MPH = 35
# West, south, east and north of where limits are in miles: the US, with Alaska, Hawaii and Puerto Rico, and Britain.
_IN_MILES = ((-125, 24, -66, 49), (-170, 52, -141, 72), (-161, 18, -154, 23), (-68, 17, -65, 19), (-6, 50, 1.8, 61))
_WAYS = {"with": 1, "against": -1, "both": 0}


class SpeedUnit(NamedTuple):
    name: str
    is_guess: bool = False


def street_lines(layer: StreetLayer, lonlat: Floats) -> pd.DataFrame:
    """A row a line. What is no street is closed to all. `lonlat` is where they are."""
    named = classes_of(layer)
    is_unbuilt = are_unbuilt(layer)
    is_street = (named != NO_STREET).to_numpy() & ~is_unbuilt
    # Homes may stand on a street that is not open yet, so the look-up page must know of it.
    has_homes = (named != NO_STREET) | _are_called_unbuilt(layer)
    classes = named.where(is_street, "path")
    return pd.DataFrame(
        {
            "name": layer.names().where(has_homes),
            "is_unbuilt": is_unbuilt,
            "class": classes.astype("category"),
            "rank": classes.map({name: one.rank for name, one in CLASSES.items()}),
            "kmh": access.car_speeds(classes, _limits(layer, lonlat), layer.tag) * is_street,
            "way": _ways(layer, classes),
            "is_private": access.are_not_for_through_traffic(classes, layer.tag),
            "has_walkers": access.have_walkers(classes, layer.tag) & is_street,
            "is_private_on_foot": access.are_private_to_walkers(layer.tag),
        }
    )


def _are_called_unbuilt(layer: StreetLayer) -> pd.Series:
    texts = class_texts(layer)
    return texts.isin([text for text in texts.dropna().unique() if usual.is_built(text, "") is False])


def _speeds(layer: StreetLayer) -> pd.DataFrame:
    """text, number and unit, which is null where the text has none."""
    texts = layer.values("speed").fillna(layer.tag("maxspeed:forward"))
    distinct = pd.Series(*[texts.dropna().unique()] * 2, dtype="str")
    numbers = distinct.str.extract(r"^(\d+(?:\.\d+)?)")[0].astype(float)
    return pd.DataFrame({"text": texts, "number": texts.map(numbers), "unit": texts.map(distinct.map(_unit_in))})


def _unit_in(text: str) -> str | None:
    plain = text.casefold()
    return "mph" if "mph" in plain else "km/h" if "km" in plain or "kph" in plain else None


def speed_unit(layer: StreetLayer, lonlat: Floats) -> SpeedUnit:
    """That of the speeds that give none."""
    if stated := layer.source.speed_unit or _unit_in(layer.column("speed") or "") or layer.schema.speed_unit:
        return SpeedUnit(stated)
    speeds = _speeds(layer)
    bare = speeds["number"][speeds["unit"].isna() & (speeds["number"] > 0)]
    x, y = lonlat
    is_in_miles = any(west < x < east and south < y < north for west, south, east, north in _IN_MILES)
    is_mph = bare.isin(_TYPICAL_MPH).mean() > 0.5 or (is_in_miles and bare.median() <= _TOP_LOCAL_MPH)
    return SpeedUnit("mph" if is_mph else "km/h", is_guess=len(bare) > 0)


def _limits(layer: StreetLayer, lonlat: Floats) -> Floats:
    """In km/h."""
    if not (layer.column("speed") or layer.schema.has_tags):
        return np.full(len(layer.table), np.nan)
    speeds = _speeds(layer)
    if not layer.schema.has_tags:
        unread = speeds["text"][speeds["number"].isna()].dropna()
        layer.warn_of("speed", unread, "is not understood", "They get the usual speed of their class.")
    unit = speed_unit(layer, lonlat)
    if unit.is_guess:
        cause = f"the speeds have no unit, and were taken as {unit.name}"
        remedy = 'Set [streets] speed_unit to "mph" or "km/h".'
        layer.findings.warn(layer.table.label, f"column {layer.column('speed')}", cause, remedy)
    is_mph = speeds["unit"].astype("str").fillna(unit.name) == "mph"
    return speeds["number"].to_numpy(float) * np.where(is_mph, _KMH_IN_A_MPH, 1)


def _ways(layer: StreetLayer, classes: pd.Series) -> Ints:
    """1 with the line, -1 against it, and 0 for both."""
    given = layer.values("one_way")
    texts = given.str.lower()
    stated = {text.lower(): _WAYS[way] for text, way in layer.source.directions.items()}
    known = {**layer.schema.ways, **stated}
    meanings = dict(usual.WAYS)
    remedy = 'Say what each means in [streets] directions: "with" the line, "against" it, or "both".'
    letters = given[texts.isin({"f", "t"} - set(known))]
    if not (texts == "b").any():  # Beside B for both, F and T can only be Esri's directions.
        if (texts == "f").mean() > 0.5:
            meanings |= {"f": 0, "t": 1}
            layer.warn_of("one_way", letters, "is read as false or true", remedy)
        else:
            layer.warn_of("one_way", letters, "is read as Esri's direction: F with the line, and T against it", remedy)
    ways = texts.map(meanings | known)
    layer.warn_of("one_way", given[ways.isna()].dropna(), "is not understood", f"They are taken as two-way. {remedy}")
    unstated = access.are_one_way_unless_stated(classes, layer.tag) & layer.schema.has_tags
    ways = np.where(ways.isna(), unstated, ways)
    return (np.where(ways, ways, access.ways_left_open(layer.tag)) if layer.schema.has_tags else ways).astype(np.int8)


def levels_of(layer: StreetLayer, classes: pd.Series, rows: Ints) -> Levels | None:
    """Of lines that are these rows of the layer."""
    if layer.schema.is_noded:
        return None
    start, end = (_levels_in(layer, key) for key in ("from_level", "to_level"))
    if (start is None) != (end is None) and (layer.source.from_level or layer.source.to_level):
        raise refusal(layer.table.label, "", "only one end's level is given", "Set [streets] from_level and to_level.")
    if start is not None and end is not None:
        return Levels(start[rows], end[rows])
    if (level := _levels_in(layer, "level")) is not None:
        return Levels(level[rows], level[rows], np.ones(len(rows), bool))
    is_freeway = (classes == "motorway").to_numpy()
    is_ramp = classes.isin([name for name in CLASSES if name.endswith("_link")]).to_numpy()
    if is_freeway.any() and is_ramp.any():  # Then a street that crosses a freeway does so by a bridge.
        return Levels(is_freeway[rows].astype(int), is_freeway[rows].astype(int), ~is_ramp[rows])
    return None


def _levels_in(layer: StreetLayer, key: str) -> Ints | None:
    """A blank is the commonest level, which is the ground."""
    if (column := layer.column(key)) is None:
        return None
    numbers = pd.Series(layer.table.numbers(column, f"[streets] {key}")).round()
    if numbers.isna().all():
        return None
    ground = 0 if numbers.isna().mean() > 0.5 else numbers.mode()[0]
    return numbers.fillna(ground).clip(-1e4, 1e4).to_numpy(int)
