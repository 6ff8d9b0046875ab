"""Overture's segments. Their rules are nested, and may hold for only a stretch; they become OpenStreetMap's tags."""

import ast
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from shapely.ops import substring

from spatial_ops.streets.classes import CLASSES, NO_STREET
from spatial_ops.streets.schemas.osm import CREDIT, OSM

RULES = ("access_restrictions", "speed_limits", "road_flags", "road_surface", "subclass_rules")
_RAILS = ("standard_gauge", "narrow_gauge", "light_rail", "subway", "tram", "monorail", "funicular")
_CLASSES = {name: name for name in CLASSES} | dict.fromkeys((*_RAILS, NO_STREET, "unbuilt"), NO_STREET)
_CLASSES["unknown"] = "unclassified"
_CAR_MODES = {"vehicle", "motor_vehicle", "car"}
_SOMETIMES = ("during", "vehicle")
_FOR_SOME = ("using", "recognized")
_UNBUILT = {"is_under_construction", "is_abandoned"}
Rule = dict[str, Any]


def _unpacked(frame: pd.DataFrame, lines: Any) -> tuple[pd.DataFrame, Any]:
    rows = []
    stretches = []
    places = []
    for place, segment, line in zip(frame.index, frame.to_dict("records"), lines, strict=True):
        rules = {name: _listed(_nested(segment.get(name))) for name in RULES}
        marks = {0.0, 1.0, *(at for own in rules.values() for rule in own for at in _between(rule))}
        for start, end in pairwise(sorted(marks)):
            middle = (start + end) / 2
            here = {name: [rule for rule in own if _covers(rule, middle)] for name, own in rules.items()}
            rows.append(dict(_tags(segment, here)))
            stretches.append(line if len(marks) == 2 else substring(line, start, end, normalized=True))
            places.append(place)
    return pd.DataFrame(rows, places), np.array(stretches, object)


def _nested(cell: Any) -> Any:
    """A GeoPackage or a shapefile holds it as text."""
    if isinstance(cell, str):
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, MemoryError):
                return parse(cell)
    return cell


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | np.ndarray) else []


def _between(rule: Rule) -> list[float]:
    return _listed(rule.get("between")) or [0.0, 1.0]


def _covers(rule: Rule, at: float) -> bool:
    start, end = _between(rule)
    return start <= at <= end


def _is_given(when: Rule, keys: tuple[str, ...]) -> bool:
    return any(when.get(key) is not None for key in keys)


def _tags(segment: dict[Any, Any], rules: dict[str, list[Rule]]) -> Iterator[tuple[str, Any]]:
    names = _nested(segment.get("names"))
    yield "name", names.get("primary") if isinstance(names, dict) else segment.get("names.primary")
    flags = {flag for rule in rules["road_flags"] for flag in _listed(rule.get("values"))}
    subclasses = {segment.get("subclass"), *(rule.get("value") for rule in rules["subclass_rules"])}
    link = f"{segment['class']}_link"
    if segment["subtype"] != "road":
        yield "class", NO_STREET
    elif flags & _UNBUILT:
        yield "class", "unbuilt"
    else:
        yield "class", link if link in CLASSES and ("link" in subclasses or "is_link" in flags) else segment["class"]
    for rule in rules["road_surface"]:
        yield "surface", rule.get("value")
    for rule in rules["speed_limits"]:
        when = rule.get("when") or {}
        if rule.get("max_speed") and not _is_given(when, (*_SOMETIMES, *_FOR_SOME, "mode")):
            yield "maxspeed", "{value} {unit}".format(**rule["max_speed"])
    forward, backward = (_access(rules["access_restrictions"], _CAR_MODES, way) for way in ("forward", "backward"))
    yield "oneway", "yes" if backward == "no" else "-1" if forward == "no" else "no"
    yield "motorcar", backward if forward == "no" else forward
    yield "foot", _access(rules["access_restrictions"], {"foot"}, None)


def _access(rules: list[Rule], modes: set[str], heading: str | None) -> str | None:
    """The last rule that applies counts."""
    access = None
    for rule in rules:
        when = rule.get("when") or {}
        named = set(_listed(when.get("mode")))
        if when.get("heading") not in (None, heading) or (named and not named & modes) or _is_given(when, _SOMETIMES):
            continue
        if rule["access_type"] == "denied":
            access = access if _is_given(when, _FOR_SOME) else "no"
        elif _is_given(when, _FOR_SOME):
            access = "private" if _is_given(when, ("recognized",)) else "destination"
        else:
            access = "yes" if named else None
    return access


OVERTURE = OSM._replace(
    title="Overture",
    signature=("subtype", "names namesprimary connectors connectorids"),
    columns={**OSM.columns, "class": "class"},
    class_called=_CLASSES.get,
    credit=f"{CREDIT}, Overture Maps Foundation",
    unpack=_unpacked,
)
