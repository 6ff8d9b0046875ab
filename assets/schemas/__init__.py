"""Each table's schema, stated once. It drives the Parquet files, Dagster's UI and the data dictionary."""

from assets.schemas import closures, ensembles, inputs, plans
from assets.schemas.columns import Schema, text, whole

FORMAT_VERSION = 1

_LINEAGE = Schema("lineage", "Where each table comes from. It is written last, and vouches for the rest.", [
    text("table", "The table"), whole("rows", "Its rows"), text("sha256", "Of its file"),
    text("input_files", "JSON: the SHA-256 of each input file"), text("settings", "JSON: the settings that it used"),
    whole("seed", "`[run] seed`"), text("code_version", "The release, and a hash of the source and key libraries"),
    text("upstream_tables", "JSON: a hash of the content of each table that it was made from"),
    text("dagster_run_id", "The run that wrote the file"), whole("format_version", "As in the file's metadata"),
])  # fmt: skip

_ALL = [*inputs.SCHEMAS, *plans.SCHEMAS, *closures.SCHEMAS, *ensembles.SCHEMAS, _LINEAGE]
SCHEMAS = {schema.name: schema for schema in _ALL}
INPUT_TABLES = [schema.name for schema in inputs.SCHEMAS]
