"""One year and level. It imports no Dagster, so that workers can read the tables."""

from typing import NamedTuple


class Part(NamedTuple):
    year: str
    level: str

    @classmethod
    def of(cls, key: str) -> "Part":
        level, year = key.split("|")  # Dagster orders the dimensions by name.
        return cls(year, level)
