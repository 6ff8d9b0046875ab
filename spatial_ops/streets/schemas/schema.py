from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

Unpack = Callable[[pd.DataFrame, Any], tuple[pd.DataFrame, Any]]


class StreetSchema(NamedTuple):
    """How one publisher lays out streets. Its columns' names are compared without case or punctuation."""

    title: str
    signature: tuple[str, ...]  # A layer has all of these columns. Each gives its names, with spaces between.
    columns: Mapping[str, str]  # By key of [streets]. Most of the values of `class` must be the schema's own.
    class_called: Callable[[str], str | None]
    ways: Mapping[str, int] = {}  # Its own words for a direction: 1 with the line, -1 against it, and 0 for both.
    speed_unit: str | None = None
    credit: str = ""
    has_tags: bool = False  # Other columns are OpenStreetMap's tags.
    is_noded: bool = False  # Lines meet exactly where they share a point, and nowhere else.
    is_certain: bool = True  # Otherwise a layer may have this signature by chance, and all its values must fit.
    first_of: Callable[[str], str] | None = None  # For a cell that may hold a list.
    unpack: Unpack | None = None  # Nested columns and their lines -> OpenStreetMap's tags and theirs.
