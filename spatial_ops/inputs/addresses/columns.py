"""Which columns of a file hold which part of an address."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatial_ops.findings import Findings, count, refusal, some
from spatial_ops.formats.guesses import Question, called, the_usual
from spatial_ops.formats.table import Table
from spatial_ops.inputs.street_names import joined, name_columns
from spatial_ops.settings import Addresses, as_list

# By key: the usual names of each of its columns. Those of NENA, the National Address Database, OpenAddresses and
# TIGER come first.
_OF_POINTS = {
    "address": [
        "fulladdr fulladdress address siteaddr siteaddress addr address1 addressline1 addr1 endereco direccion"
    ],
    "number": [
        "addnumpre addrnumpre",
        "addnumber number housenumber addrhousenumber addrnum addnum housenum streetnumber streetnum stnum numero",
        "addnumsuf addrnumsuf numsuffix housesuffix",
    ],
    "flat": ["unit unitvalue addrunit unitid unitnum apt subaddress address2 addressline2 addr2"],
    "building": ["building bldg"],
    "town": ["postcomm postcity city addrcity town postalcity", "incmuni a3 municipality muni", "uninccomm a4"],
    "state": ["state a1 region addrstate province"],
    "postcode": ["postcode zipcode addrpostcode zip zip5 postalcode cep"],
}
_OF_A_SIDE = {
    "from": ["fromaddr{s} {s}fromhn {s}fromadd from{side} {side}from {s}fadd {s}from {s}faddr {s}addfrom fraddr{s}"],
    "to": ["toaddr{s} {s}tohn {s}toadd to{side} {side}to {s}tadd {s}to {s}taddr {s}addto"],
    "prefix": ["adnumpre{s}"],
    "parity": ["parity{s} {s}parity parity{side}"],
    "town": ["postcomm{s} city{s} {s}city city{side}", "incmuni{s} a3{s} muni{s}", "uninccom{s} a4{s}"],
    "postcode": ["postcode{s} zip{s} {s}zip zip{side} {side}zip"],
}
SIDES = ("left", "right")
_OF_LINES = {
    f"{key}_{side}": [names.format(s=side[0], side=side) for names in columns]
    for side in SIDES
    for key, columns in _OF_A_SIDE.items()
}
_USUAL = _OF_POINTS | _OF_LINES
_WHOLE_NUMBER = "addnofull"
_NO_TOWN = ("unincorporated", "not stated", "none", "unknown")
BETWEEN_TOWNS = "\n"


@dataclass(frozen=True)
class AddressColumns:
    table: Table
    source: Addresses
    findings: Findings

    @property
    def are_lines(self) -> bool:
        shapes = self.table.geometry
        return shapes is not None and bool((shapely.get_dimensions(shapes.to_numpy()) == 1).any())

    @property
    def are_in_parts(self) -> bool:
        """A standard's parts are surer than a whole address. Other files' parts may be only some of them."""
        if self.source.address or self.source.number:
            return not self.source.address
        has_number = called(self.table, f"{_WHOLE_NUMBER} {_USUAL['number'][1]}")
        is_standard = called(self.table, "addnumber") and called(self.table, "stname stnamfull")
        return bool(is_standard or (has_number and not called(self.table, _USUAL["address"][0])))

    @property
    def needed(self) -> list[str]:
        if self.are_lines:
            return ["street", *(f"{end}_{side}" for side in SIDES for end in ("from", "to"))]
        return ["number", "street"] if self.are_in_parts else ["address"]

    @property
    def keys(self) -> list[str]:
        """All that are read."""
        further = _OF_LINES if self.are_lines else ["flat", "building", "town", "state", "postcode"]
        return list(dict.fromkeys([*self.needed, *further]))

    def of(self, key: str) -> list[str]:
        """A setting of "" says that there is none."""
        if (stated := getattr(self.source, key)) is not None:
            return list(filter(None, as_list(stated)))
        question = Question(self.table.label, f"the addresses' {key.replace('_', ' ')}", (key,), "[addresses]")
        if key == "street":
            return name_columns(question, self.table, self.findings)
        usual = [_WHOLE_NUMBER] if key == "number" and called(self.table, _WHOLE_NUMBER) else _USUAL[key]
        return list(filter(None, (the_usual(question, self.table, names, self.findings) for names in usual)))

    def check(self) -> None:
        blank = [key for key in _OF_LINES if called(self.table, _OF_LINES[key][0], may_be_empty=True)]
        if lacking := [key for key in self.needed if not self.of(key) and key not in blank]:
            remedy = f"Name it in [addresses] {lacking[0]}. The columns are {some(self.table.columns, 12)}."
            raise refusal(self.table.label, "", f"no column seems to hold the {lacking[0].replace('_', ' ')}", remedy)

    def texts(self, key: str) -> pd.Series:
        return joined(self.table, self.of(key), f"[addresses] {key}").fillna("")

    def towns(self, key: str) -> pd.Series:
        """A home may have a postal town, a municipality and a community. A parent may give any."""
        found = pd.Series("", range(len(self.table)), "str")
        for column in self.of(key):
            own = self.table.text_series(column, f"[addresses] {key}").fillna("")
            found += own.mask(own.str.lower().isin(_NO_TOWN), "") + BETWEEN_TOWNS
        return found.map({text: _each_once(text) for text in found.unique()})

    def report(self, is_faulty: Any, lack: str) -> None:
        if len(rows := np.flatnonzero(is_faulty)):
            cause = f"there is {lack} in {count(len(rows), self.table.row_word)}"
            if len(rows) == len(self.table):
                raise refusal(self.table.label, "", cause, "Check the columns that [addresses] names.")
            self.findings.warn(self.table.label, self.table.place("", rows), cause, "They cannot be looked up.")


def _each_once(towns: str) -> str:
    return BETWEEN_TOWNS.join({town.casefold(): town for town in towns.split(BETWEEN_TOWNS) if town}.values())
