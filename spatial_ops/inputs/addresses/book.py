"""Every row of the file, as a home or as ranges of homes."""

from collections import Counter
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatial_ops.addresses.parts import SLOT, Address, address_in, number_in, without_flats
from spatial_ops.findings import Findings
from spatial_ops.formats import geometry
from spatial_ops.inputs.addresses.columns import BETWEEN_TOWNS, SIDES, AddressColumns
from spatial_ops.inputs.year import Year
from spatial_ops.projection import reprojected
from spatial_ops.streets.naming import SETBACK_M

PLACE = ["town", "state", "postcode"]
_POINTS = ["street", "number", "form", "flat", *PLACE, "shape"]
_RANGES = ["street", "low", "high", "step", "form", *PLACE, "shape"]
_REMAINDERS = {"o": 1, "e": 0}  # By the first letter of a parity. B is both.


class AddressBook(NamedTuple):
    label: str
    points: pd.DataFrame
    ranges: pd.DataFrame  # Its shape is a line through the homes of that side. With no numbers, `high` is 0.


def read_addresses(year: Year, crs: Any, findings: Findings) -> AddressBook:
    book = AddressBook("", pd.DataFrame(columns=_POINTS), pd.DataFrame(columns=_RANGES))
    if (source := year.settings.addresses) is None:
        return book
    expected = [source.longitude, source.latitude, source.address or "address"]
    columns = AddressColumns(
        year.public_table("addresses", "[addresses]", source, expected, findings), source, findings
    )
    columns.check()
    found = {"ranges": _ranges(columns, crs)} if columns.are_lines else {"points": _points(columns, crs)}
    return book._replace(label=columns.table.label, **found)


def _points(columns: AddressColumns, crs: Any) -> pd.DataFrame:
    towns = columns.towns("town")
    if columns.are_in_parts:
        streets, flats = zip(*map(cache(without_flats), columns.texts("street")), strict=True)
        found = pd.DataFrame({"number": columns.texts("number"), "street": streets, "flat": flats})
        found = found.reindex(columns=Address._fields, fill_value="")
    else:
        first_towns = towns.str.partition(BETWEEN_TOWNS)[0]
        found = _taken_apart(columns.texts("address"), first_towns)
    for key, word in (("building", "bldg"), ("flat", "#")):
        texts = columns.texts(key)
        found["flat"] += texts.map(
            {text: text and f" {without_flats(text)[1] or word + ' ' + text}" for text in {*texts}}
        )
    own = {"town": towns, "state": columns.texts("state"), "postcode": columns.texts("postcode")}
    for name, texts in own.items():
        found[name] = texts.where(texts != "", found[name])
    found[["number", "form"]] = _numbers(found["number"])
    found["postcode"] = _postcodes(found["postcode"])
    found["shape"] = geometry.projected(geometry.points(columns.table, columns.source, "addresses"), crs)
    is_unread = (found["street"] == "") | found["number"].isna()
    columns.report(is_unread, "no house number and street")
    columns.report(found["shape"].isna(), "no place")
    return found[~is_unread & found["shape"].notna()].astype({"number": int})[_POINTS]


def _taken_apart(texts: pd.Series, towns: pd.Series) -> pd.DataFrame:
    """With no comma it can be unclear where a street ends. Most rows of the same postcode then tell."""
    found = list(map(address_in, texts, towns))
    votes = Counter((one.postcode, one.town) for one in found if one.postcode and one.town)
    usual = dict(pair for pair, _ in reversed(votes.most_common()))

    def again(text: str, stated: str, one: Address) -> Address:
        town = usual.get(one.postcode, one.town)
        is_missed = town != one.town and not stated and "," not in text and f" {town} " in text
        return address_in(text, town) if is_missed else one

    return pd.DataFrame(map(again, texts, towns, found))


def _numbers(texts: pd.Series) -> pd.DataFrame:
    """value and form; null where there is no number."""
    codes, distinct = pd.factorize(texts)
    numbers = pd.DataFrame([number_in(text) or (np.nan, None) for text in distinct], columns=["value", "form"])
    return numbers.iloc[codes].set_axis(texts.index)


def _postcodes(texts: pd.Series) -> pd.Series:
    """A ZIP code loses its last four digits."""
    plain = texts.str.replace(r"^(\d{5})-?\d{4}$", r"\1", regex=True).str.replace(r"\.0+$", "", regex=True)
    return plain.mask(plain == "0", "")


def _ranges(columns: AddressColumns, crs: Any) -> pd.DataFrame:
    table = columns.table
    geometry.check_crs(table.geometry, table.label, "addresses")
    lines = reprojected(table.geometry.force_2d(), crs).to_numpy()
    is_line = (shapely.get_dimensions(lines) == 1) & (shapely.length(lines) > 0)
    lines = np.where(is_line, lines, None)
    streets = columns.texts("street")
    sides = []
    for side, sign in zip(SIDES, (1, -1), strict=True):
        beside = shapely.offset_curve(lines, sign * SETBACK_M, quad_segs=2)
        shapes = np.where(shapely.is_empty(beside), lines, beside)  # A tight loop has no inside.
        sides.append(_side(columns, side).assign(street=streets, shape=shapes))
    has_numbers = np.any([side["high"] > 0 for side in sides], axis=0)
    columns.report(np.any([side["is_unread"] for side in sides], axis=0), "a range that cannot be read")
    columns.report(has_numbers & (streets == ""), "a range, but no street")
    columns.report(~is_line, "no line")
    return pd.concat([side[is_line & (streets != "")] for side in sides], ignore_index=True)[_RANGES]


def _side(columns: AddressColumns, side: str) -> pd.DataFrame:
    texts = [
        columns.texts(f"{end}_{side}").str.replace(r"^-\d+$|^0+(\.0+)?$", "", regex=True) for end in ("from", "to")
    ]
    first, last = (_numbers(own.where(own != "", other)) for own, other in (texts, texts[::-1]))
    forms = [end["form"].astype("str").str.replace(r"0+#", SLOT, regex=True) for end in (first, last)]
    is_read = forms[0] == forms[1]
    low, high = np.sort([end["value"].where(is_read, 0).to_numpy(int) for end in (first, last)], axis=0)
    parity = columns.texts(f"parity_{side}").str.lower().str[:1]
    remainder = parity.map(_REMAINDERS).to_numpy(float)
    is_alike = (high - low) % 2 == 0
    # Where the ends belie the parity, or there is none, the ends are believed.
    low = low + (~is_alike & (low % 2 == 1 - remainder))
    step = np.where((parity == "b") | (~is_alike & np.isnan(remainder)), 1, 2)
    form = columns.texts(f"prefix_{side}") + forms[0].where(is_read, SLOT)
    numbers = {"low": low, "high": high, "step": step, "form": form}
    place = {
        "town": columns.towns(f"town_{side}"),
        "state": "",
        "postcode": _postcodes(columns.texts(f"postcode_{side}")),
    }
    return pd.DataFrame(numbers | place).assign(is_unread=~is_read & ((texts[0] != "") | (texts[1] != "")))
