"""A layer of streets: its schema, and which of its columns holds what."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from spatial_ops.findings import Findings, count, some
from spatial_ops.formats.guesses import Question, called, the_usual
from spatial_ops.formats.table import Table
from spatial_ops.inputs.street_names import joined, name_columns
from spatial_ops.settings import Streets, as_list
from spatial_ops.streets.schemas import SCHEMAS, usual
from spatial_ops.streets.schemas.schema import StreetSchema

OTHER = StreetSchema("a layer of no published schema", (), {}, usual.class_called, is_certain=False)
_MEANINGS = {
    "name": "the streets' names",
    "class": "the streets' classes",
    "speed": "the speed limits",
    "one_way": "one-way streets",
    "status": "whether a street is built",
    "from_level": "the level at a line's start",
    "to_level": "the level at a line's end",
    "level": "a line's level",
}


def schema_of(table: Table) -> StreetSchema:
    return next((schema for schema in SCHEMAS if _has_signature(table, schema)), OTHER)


def _has_signature(table: Table, schema: StreetSchema) -> bool:
    if not all(called(table, names) for names in (*schema.signature, schema.columns["class"])):
        return False
    lines = table.text_series(called(table, schema.columns["class"])[0], "").value_counts()
    known = sum(number for text, number in lines.items() if schema.class_called(text))
    return known > lines.sum() / 2 if schema.is_certain else known == lines.sum()


@dataclass(frozen=True)
class StreetLayer:
    table: Table
    schema: StreetSchema
    source: Streets
    findings: Findings

    def unpacked(self, lines: Any) -> tuple["StreetLayer", Any]:
        if self.schema.unpack is None:
            return self, lines
        frame, lines = self.schema.unpack(self.table.frame.rename(columns=str.lower), lines)
        return replace(self, table=replace(self.table, frame=frame)), lines

    def _question(self, key: str) -> Question:
        return Question(self.table.label, _MEANINGS[key], (key,), "[streets]")

    def column(self, key: str) -> str | None:
        """A setting of "" says that there is none."""
        if (stated := self.source.model_dump()[key]) is not None:
            return stated or None
        if own := called(self.table, self.schema.columns.get(key, "")):
            return own[0]
        if self.schema.has_tags:
            return None
        return the_usual(self._question(key), self.table, usual.COLUMNS[key], self.findings)

    @property
    def name_columns(self) -> list[str]:
        if self.source.name is not None:
            return list(filter(None, as_list(self.source.name)))
        own = called(self.table, self.schema.columns.get("name", ""))[:1]
        return own or name_columns(self._question("name"), self.table, self.findings)

    def names(self) -> pd.Series:
        return self._firsts(joined(self.table, self.name_columns, "[streets] name")).fillna(self.tag("ref"))

    def texts(self, column: str, key: str = "") -> pd.Series:
        return self.table.text_series(column, key and f"[streets] {key}")

    def values(self, key: str) -> pd.Series:
        column = self.column(key)
        return self._firsts(self.texts(column, key)) if column else self.tag(self.schema.columns.get(key, ""))

    def _firsts(self, texts: pd.Series) -> pd.Series:
        if self.schema.first_of is None:
            return texts
        lists = texts[texts.str.startswith("[")]
        return texts.mask(texts.index.isin(lists.index), lists.map(self.schema.first_of))

    @cached_property
    def _nothing(self) -> pd.Series:
        return pd.Series(None, range(len(self.table)), "str")

    @cached_property
    def _other_tags(self) -> pd.Series:
        """Where GDAL puts the tags that have no column."""
        return self.texts("other_tags")

    def tag(self, name: str) -> pd.Series:
        """One of OpenStreetMap's."""
        if self.schema.has_tags and self.table.has(name):
            return self._firsts(self.texts(name))
        if not (self.schema.has_tags and self.table.has("other_tags")):
            return self._nothing
        tagged = self._other_tags[self._other_tags.str.contains(f'"{name}"=>', regex=False)]
        return tagged.str.extract(f'"{name}"=>"([^"]*)"')[0].reindex(self._other_tags.index)

    def warn_of(self, key: str, values: pd.Series, fault: str, remedy: str) -> None:
        """`fault` follows the values, as "is not understood" does."""
        if len(values):
            kinds = some((f'"{value}"' for value in values.value_counts().index), 12)
            cause = f"{kinds} {fault}, on {count(len(values), 'line')}"
            self.findings.warn(self.table.label, f"column {self.column(key) or key}", cause, remedy)
