"""School year by level. Both are found in the district folder, so both are dynamic."""

from typing import NamedTuple

import dagster as dg

YEARS = dg.DynamicPartitionsDefinition(name="year")
LEVELS = dg.DynamicPartitionsDefinition(name="level")
YEAR_LEVELS = dg.MultiPartitionsDefinition({"year": YEARS, "level": LEVELS})


class Part(NamedTuple):
    year: str
    level: str

    @classmethod
    def of(cls, key: str) -> "Part":
        level, year = key.split("|")  # Dagster orders the dimensions by name.
        return cls(year, level)

    @property
    def key(self) -> dg.MultiPartitionKey:
        return dg.MultiPartitionKey(self._asdict())
