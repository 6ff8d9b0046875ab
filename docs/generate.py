"""Writes the pages that come from the code: `python -m docs.generate`. A test keeps them current."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import get_origin

from assets.schemas import FORMAT_VERSION, SCHEMAS
from spatial_ops.inputs.settings_file import sections_in
from spatial_ops.settings import Section, Settings

_NOTICE = "<!-- Made by `python -m docs.generate`; edit the source, not this page. -->"
_TYPES = {"string": "text", "double": "number", "int64": "integer", "bool": "true/false", "binary": "bytes"}
_TABLES = f"""\
# Data dictionary

Most questions are answered by these:

| Table | A row for each | It tells |
|---|---|---|
| [`plans`](#plans) | Plan and unit | Its school. Join it to your units to map any plan |
| [`plan_metrics`](#plan_metrics) | Plan | Students moved, schools outside the band, travel, and the other scores |
| [`zone_metrics`](#zone_metrics) | Plan and school | Students, seats and utilisation |
| [`reasons`](#reasons) | Group that the recommended plan moves | From where, to where, and why |
| [`breaches`](#breaches) | Rule that a plan breaks | Where, and by how much |
| [`audit_answers`](#audit_answers) | Audited plan | The audit's answers, in words |

Each table is at `OUT/TABLE/year=YEAR/level=LEVEL/data.parquet`, and is the Dagster asset of the same name. Read a
table's whole folder, and `year` and `level` arrive as columns:

```python
pandas.read_parquet("out/plan_metrics")
```

The format version, now {FORMAT_VERSION}, is in each file's metadata under `rezone`. Later releases may add tables and
columns, and keep these. Shares run from 0 to 1. These outputs are not tables:

| Path | What it is |
|---|---|
| `dual_graph/year=YEAR/level=LEVEL/graph.json` | For GerryChain's `Graph.from_json`; also valid as a units file |
| `report/year=YEAR/` | `report.html`, `packet.html`, `report.xlsx`, `zones.gpkg`, and drawn plans in `plans/` |
| `history/` | What later runs replaced |
| `.rezone/` | Dagster's run history, the lock and unfinished files |
"""
_SETTINGS = """\
# Settings

`district.toml` is optional, and so is each key without a default of "required". A year's own `district.toml`
overrides it key by key. An unknown key is an error. [Your files](your-data.md) shows the file settings in use, and
[Rules and scenarios](rules.md) the rest. `[levels.L.rules]` takes the keys of `[rules]`.
"""


def tables_page() -> Iterator[str]:
    yield from (_NOTICE, _TABLES)
    for schema in SCHEMAS.values():
        yield f"## {schema.name}\n\n{schema.meaning}\n\n| Column | Type | Meaning |\n|---|---|---|"
        yield from (f"| `{column.name}` | {_TYPES[str(column.type)]} | {column.meaning} |" for column in schema.columns)
        yield ""


def settings_page(section: type[Section] = Settings, path: str = "") -> Iterator[str]:
    yield from (f"## [{path}]\n",) if path else (_NOTICE, _SETTINGS)
    yield "| Key | Default | Meaning |\n|---|---|---|"
    for key, field in section.keys_by_name().items():
        if field.description:
            is_plain = field.default not in (None, "", [], {}) and not isinstance(field.default, Section)
            default = "required" if field.is_required() else f"`{json.dumps(field.default)}`" if is_plain else ""
            yield f"| `{key}` | {default} | {field.description} |"
    yield ""
    for key, field in section.model_fields.items():
        name = f"{key}.{'L' if key == 'levels' else 'NAME'}" if get_origin(field.annotation) is dict else key
        for inner in sections_in(field.annotation):
            if not (path and key == "rules"):
                yield from settings_page(inner, f"{path}.{name}".lstrip("."))


def pages() -> dict[Path, str]:
    made = {"tables.md": tables_page(), "settings.md": settings_page()}
    return {Path(__file__).with_name(name): "\n".join(lines) for name, lines in made.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
