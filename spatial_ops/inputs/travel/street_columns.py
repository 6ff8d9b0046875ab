"""Each street's name, class, speed and direction: from OpenStreetMap's tags, or the columns of any other layer."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatial_ops.arrays import Floats, Ints
from spatial_ops.findings import Findings, count, did_you_mean, refusal, some
from spatial_ops.formats.table import Table
from spatial_ops.settings import SETTINGS_FILE, Streets
from spatial_ops.streets import access
from spatial_ops.streets.classes import CLASSES, NO_STREET, USUAL, class_called

# By key: the names that its column usually has, the likeliest first.
USUAL_COLUMNS = {
    "name": r"fullname|fullstname|stnamefull|streetname|stname|roadname|rdname|name|street|label|nome|nombre",
    "class": r"highway|fclass|mtfcc|roadclass|rdclass|streetclass|funcclass|functionalclass|class|roadtype",
    "speed": r"maxspeed|speedlimit|speedlimi|speedlim|spdlimit|speedmph|speedkmh|speedkph|speed|mph|kmh|kph",
    "one_way": r"oneway|onewaydir|traveldir",
}
OSM_CREDIT = "© OpenStreetMap contributors"
_KMH_IN_A_MPH = 1.609344
_TYPICAL_MPH = (15, 25, 35, 45, 55, 65)
_WAYS = {
    1: ("yes", "y", "true", "1", "ft", "forward", "with", "oneway", "one way", "one-way"),
    -1: ("-1", "tf", "reverse", "backward", "against"),
    0: ("no", "n", "false", "0", "b", "both", "two way", "two-way", "twoway", "reversible", "alternating"),
}


@dataclass(frozen=True)
class StreetColumns:
    table: Table
    source: Streets
    findings: Findings

    @cached_property
    def is_osm(self) -> bool:
        return any(map(self.table.has, ("highway", "other_tags", "osm_id")))

    @property
    def credit(self) -> str:
        return OSM_CREDIT * self.is_osm if self.source.credit is None else self.source.credit

    def _texts(self, column: str, key: str = "") -> pd.Series:
        return pd.Series(self.table.text(column, key), dtype="str")

    @cached_property
    def _other_tags(self) -> pd.Series:
        return (
            self._texts("other_tags")
            if self.table.has("other_tags")
            else pd.Series(None, range(len(self.table)), "str")
        )

    def tag(self, name: str) -> pd.Series:
        if self.is_osm and self.table.has(name):
            return self._texts(name)
        tagged = self._other_tags[self._other_tags.str.contains(f'"{name}"=>', regex=False)]
        return tagged.str.extract(f'"{name}"=>"([^"]*)"')[0].reindex(self._other_tags.index)

    def _column(self, key: str) -> str | None:
        return self.source.model_dump()[key] or self.table.usual_column(USUAL_COLUMNS[key])

    def _values(self, key: str, tag: str) -> pd.Series:
        column = self._column(key)
        return self._texts(column, f"[streets] {key}") if column else self.tag(tag)

    def _warn_of(self, key: str, values: pd.Series, remedy: str) -> None:
        if len(values):
            kinds = some(f'"{value}"' for value in values.value_counts().index)
            cause = f"{kinds} is not understood, on {count(len(values), 'line')}"
            self.findings.warn(self.table.label, f"column {self._column(key) or key}", cause, remedy)

    def lines(self) -> pd.DataFrame:
        """name, rank, kmh, way, is_private and has_walkers. What is no street is closed to all."""
        named = self._classes()
        is_street = (named != NO_STREET).to_numpy()
        classes = named.where(is_street, "path")
        return pd.DataFrame(
            {
                "name": self._values("name", "name").fillna(self.tag("ref")),
                "rank": classes.map({name: one.rank for name, one in CLASSES.items()}),
                "kmh": access.car_speeds(classes, self._limits(), self.tag) * is_street,
                "way": self._ways(classes),
                "is_private": access.are_not_for_through_traffic(self.tag),
                "has_walkers": access.have_walkers(classes, self.tag) & is_street,
            }
        )

    def _classes(self) -> pd.Series:
        for name in self.source.classes.values():
            if name not in (*CLASSES, NO_STREET):
                remedy = f"{did_you_mean(name, CLASSES)}The classes are {some(CLASSES, 20)}."
                raise refusal(SETTINGS_FILE, "[streets] classes", f'there is no class "{name}"', remedy)
        texts = self._values("class", "highway")
        known = texts.map(
            {text: self.source.classes.get(text) or class_called(text) for text in texts.dropna().unique()}
        )
        known = known.astype("str")
        if self._column("class") == "highway":  # OpenStreetMap has many rare kinds, and none is a street.
            return known.fillna(NO_STREET)
        remedy = f"They are taken as {USUAL} streets. Say what each is in [streets] classes."
        self._warn_of("class", texts[known.isna()].dropna(), remedy)
        return known.fillna(USUAL)

    def _limits(self) -> Floats:
        """In km/h."""
        texts = self._values("speed", "maxspeed")
        distinct = pd.Series(*[texts.dropna().unique()] * 2, dtype="str")
        numbers = distinct.str.extract(r"^(\d+(?:\.\d+)?)")[0].astype(float)
        if not self.is_osm:
            self._warn_of(
                "speed", texts[texts.map(numbers).isna()].dropna(), "They get the usual speed of their class."
            )
        says_mph = distinct.str.contains("mph", case=False)
        says_kmh = distinct.str.contains("km|kph", case=False)
        in_mph = says_mph | ~says_kmh & self._is_in_mph(texts.map(numbers[~says_mph & ~says_kmh & (numbers > 0)]))
        return texts.map(numbers * np.where(in_mph, _KMH_IN_A_MPH, 1)).to_numpy(float)

    def _is_in_mph(self, bare: pd.Series) -> bool:
        column = self._column("speed") or ""
        if self.source.speed_unit or self.is_osm or bare.isna().all() or re.search("mph|km|kph", column.lower()):
            return "mph" in (self.source.speed_unit or column).lower()
        is_mph = bool(bare.dropna().isin(_TYPICAL_MPH).mean() > 0.5)
        cause = f"the speeds have no unit, and were taken as {'mph' if is_mph else 'km/h'}"
        self.findings.warn(self.table.label, f"column {column}", cause, 'Set [streets] speed_unit to "mph" or "km/h".')
        return is_mph

    def _ways(self, classes: pd.Series) -> Ints:
        """1 with the line, -1 against it, and 0 for both."""
        texts = self._values("one_way", "oneway").str.lower()
        meanings = {text: way for way, spellings in _WAYS.items() for text in spellings}
        # Beside B for both, F and T are directions. Alone, they are false and true.
        meanings |= {"f": 1, "t": -1} if (texts == "b").any() else {"f": 0, "t": 1}
        ways = texts.map(meanings)
        self._warn_of("one_way", texts[ways.isna()].dropna(), "They are taken as two-way. Write yes, -1 or no.")
        unstated = access.are_one_way_unless_stated(classes, self.tag) & self.is_osm
        return np.where(ways.isna(), unstated, ways).astype(np.int8)
