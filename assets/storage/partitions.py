"""School year by level. Both are found in the district folder, so both are dynamic."""

import dagster as dg

from assets.storage.part import Part

YEARS = dg.DynamicPartitionsDefinition(name="year")
LEVELS = dg.DynamicPartitionsDefinition(name="level")
YEAR_LEVELS = dg.MultiPartitionsDefinition({"year": YEARS, "level": LEVELS})


def partition_key(part: Part) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey(part._asdict())
