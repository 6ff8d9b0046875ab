"""Writes the district that closures.md follows: `python -m docs.shrinking_example FOLDER`."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd

from spatial_ops.onboarding.sample_district import write_sample

_LEFT = 0.75
_SETTINGS = """\
name = "Shrinking Valley Schools"

[streets]
file = "streets.geojson"

[addresses]
file = "streets.geojson"

[schools]
cost = "cost"

[levels.es]
groups = { "low income" = "low_income_es" }
"""


def write_shrinking(folder: Path) -> None:
    """The sample's elementary level, with a quarter of its students gone."""
    write_sample(folder)
    year = folder / "2025-26"
    shutil.rmtree(folder / "2024-25")
    shutil.rmtree(year / "plans")
    for name in ("district.toml", "drive_minutes.csv", "walk_zones.geojson"):
        (year / name).unlink()
    units = json.loads((year / "units.geojson").read_text())
    for unit in units["features"]:
        old = unit["properties"]
        counts = {name: round(old[name] * _LEFT) for name in ("students_es", "low_income_es")}
        unit["properties"] = {"unit": old["unit"], "school_es": old["school_es"], **counts}
    (year / "units.geojson").write_text(json.dumps(units))
    schools = pd.read_csv(year / "schools.csv").query("level == 'es'")
    schools.assign(cost=400_000 + 900 * schools["capacity"]).to_csv(year / "schools.csv", index=False)
    (folder / "district.toml").write_text(_SETTINGS)


if __name__ == "__main__":
    write_shrinking(Path(sys.argv[1]))
