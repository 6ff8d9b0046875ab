"""Fairfax's census blocks, with the road times and the Hispanic share that its own settings do not name."""

from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import pandas as pd

import spatial_ops

LEVELS = ("es", "ms", "hs")
GROUP = "Hispanic"
_SETTINGS = """
[levels.{0}]
proposals = ["{0}_scenario2", "{0}_scenario3", "{0}_scenario4", "{0}_scenario5"]
travel = {{ file = "drive_seconds_{0}.parquet", measure = "seconds" }}
groups = {{ {1} = "group_{0}" }}
"""


def fairfax_blocks(districts: Path, level: str) -> spatial_ops.Problem:
    source = districts.resolve() / "fairfax-blocks"
    units = gpd.read_file(source / "2025-26" / "units.gpkg")
    shares = pd.read_csv(source / "group_shares.csv", dtype={"unit": str}).set_index("unit")["hispanic"]
    for one in LEVELS:
        units[f"group_{one}"] = units[f"students_{one}"] * units["unit"].map(shares)
    with TemporaryDirectory() as folder:
        year = Path(folder, "2025-26")
        year.mkdir()
        units.to_parquet(year / "units.parquet")
        for file in (source / "2025-26").iterdir():
            if file.stem != "units":
                (year / file.name).symlink_to(file)
        Path(folder, "district.toml").write_text("".join(_SETTINGS.format(one, GROUP) for one in LEVELS))
        return spatial_ops.load(folder, level=level)
