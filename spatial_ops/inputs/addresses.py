"""A district's addresses: a point for each, or lines with a range of numbers on each side."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats import geometry
from spatial_ops.formats.table import Table
from spatial_ops.inputs.travel.street_columns import USUAL_COLUMNS
from spatial_ops.inputs.year import Year
from spatial_ops.projection import reprojected
from spatial_ops.settings import Addresses
from spatial_ops.streets.naming import SETBACK_M

_USUAL = {
    "address": "fulladdr|fulladdress|address|siteaddr|siteaddress|addr|endereco|direccion",
    "number": "number|housenumber|addrnum|addnumber|housenum|addrhousenumber|numero",
    "street": f"{USUAL_COLUMNS['name']}|addrstreet",
    "from_left": "fromleft|lfromhn|lfromadd|leftfrom|lfadd|fromaddrl|lfrom",
    "to_left": "toleft|ltohn|ltoadd|leftto|ltadd|toaddrl|lto",
    "from_right": "fromright|rfromhn|rfromadd|rightfrom|rfadd|fromaddrr|rfrom",
    "to_right": "toright|rtohn|rtoadd|rightto|rtadd|toaddrr|rto",
}
_NUMBER = r"(?P<number>\d{1,9})(?P<suffix>-\d+|-?[A-Za-z]\b| ?1/2\b)?"
_FLAT = re.compile(r",?\s+(?:(?:apt|apartment|unit|suite|ste)\.?\s+|#\s*)(?:\w*\d[\w-]*|[a-z])\b", re.IGNORECASE)
_FORMS = (re.compile(rf"{_NUMBER},?\s+(?P<street>.+)"), re.compile(rf"(?P<street>.+?),?\s+{_NUMBER}"))


class AddressBook(NamedTuple):
    label: str
    points: pd.DataFrame  # street, number, suffix and shape.
    ranges: pd.DataFrame  # street, low, high, step and shape: a line through the homes of that side.


def read_addresses(year: Year, crs: Any, findings: Findings) -> AddressBook:
    points = pd.DataFrame(columns=["street", "number", "suffix", "shape"])
    ranges = pd.DataFrame(columns=["street", "low", "high", "step", "shape"])
    if (source := year.settings.addresses) is None:
        return AddressBook("", points, ranges)
    expected = [source.longitude, source.latitude, source.address or "address"]
    table = year.public_table("addresses", "[addresses]", source, expected, findings)
    if table.geometry is not None and (shapely.get_dimensions(table.geometry.to_numpy()) == 1).any():
        return AddressBook(table.label, points, _ranges(table, source, crs, findings))
    return AddressBook(table.label, _points(table, source, crs, findings), ranges)


def _column(table: Table, source: Addresses, key: str) -> str:
    if column := getattr(source, key) or table.usual_column(_USUAL[key]):
        return column
    remedy = f"Name it in [addresses] {key}. The columns are {some(table.columns, 12)}."
    raise refusal(table.label, "", f"no column seems to hold the {key.replace('_', ' ')}", remedy)


def _texts(table: Table, source: Addresses, key: str) -> list[str]:
    return [" ".join((text or "").split()) for text in table.text(_column(table, source, key), f"[addresses] {key}")]


def _points(table: Table, source: Addresses, crs: Any, findings: Findings) -> pd.DataFrame:
    has_parts = source.number or (not table.usual_column(_USUAL["address"]) and table.usual_column(_USUAL["number"]))
    if has_parts and not source.address:
        parts = zip(_texts(table, source, "number"), _texts(table, source, "street"), strict=True)
        texts = [f"{number} {street}" if street else "" for number, street in parts]
    else:
        texts = _texts(table, source, "address")
    found = pd.DataFrame(map(_parsed, texts), columns=["street", "number", "suffix"])
    found["shape"] = geometry.projected(geometry.points(table, source, "addresses"), crs)
    _report(table, found["street"].isna().to_numpy(), "no house number and street", findings)
    _report(table, found["shape"].isna().to_numpy(), "no place", findings)
    return found.dropna().astype({"number": int})


def _parsed(text: str) -> tuple[str | None, int, str]:
    """The flats of a building share its address."""
    plain = _FLAT.sub("", text).strip()
    found = next(filter(None, (form.fullmatch(plain) for form in _FORMS)), None)
    return (found["street"], int(found["number"]), found["suffix"] or "") if found else (None, 0, "")


def _ranges(table: Table, source: Addresses, crs: Any, findings: Findings) -> pd.DataFrame:
    geometry.check_crs(table.geometry, table.label, "addresses")
    lines = reprojected(table.geometry.force_2d(), crs).to_numpy()
    streets = np.array(_texts(table, source, "street"), object)
    sides = []
    for side, sign in (("left", 1), ("right", -1)):
        keys = f"from_{side}", f"to_{side}"
        low, high = np.sort([table.numbers(_column(table, source, key), f"[addresses] {key}") for key in keys], axis=0)
        own = pd.DataFrame({"street": streets, "low": low, "high": high, "step": 2 - (high - low) % 2})
        sides.append(own.assign(shape=shapely.offset_curve(lines, sign * SETBACK_M, quad_segs=2))[high > 0])
    found = pd.concat(sides)
    _report(table, np.isin(range(len(table)), found.index[found["street"] == ""]), "numbers, but no street", findings)
    return found[found["street"] != ""].astype(dict.fromkeys(["low", "high", "step"], int)).reset_index(drop=True)


def _report(table: Table, is_faulty: Any, lack: str, findings: Findings) -> None:
    if len(rows := np.flatnonzero(is_faulty)):
        cause = f"there is {lack} in {count(len(rows), table.row_word)}"
        if is_faulty.all():
            raise refusal(table.label, "", cause, "Check the columns that [addresses] names.")
        findings.warn(table.label, table.place("", rows), cause, "They cannot be looked up.")
