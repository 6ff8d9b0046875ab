"""The real districts, and where results go."""

import argparse
import os
from functools import cache
from pathlib import Path

import pandas as pd

import spatial_ops

INSTANCES = [(district, level) for district in ("loudoun", "fairfax") for level in ("es", "ms", "hs")]
RESULTS = Path(__file__).parent / "results"


def parser(description: str | None, needs_districts: bool = True) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--out", type=Path, default=RESULTS, help="folder for the results")
    if needs_districts:
        folder = os.environ.get("REZONE_DISTRICTS")
        help_text = "folder with the real districts and published.csv (or set REZONE_DISTRICTS)"
        made.add_argument("--districts", type=Path, default=folder, required=folder is None, help=help_text)
    return made


@cache
def instance(districts: Path, district: str, level: str) -> spatial_ops.Problem:
    return spatial_ops.load(districts / district, level=level)


def publish(table: pd.DataFrame, out: Path, name: str) -> None:
    out.mkdir(parents=True, exist_ok=True)
    table.round(4).to_csv(out / f"{name}.csv", index=False)
    print(table.round(4).to_string(index=False), flush=True)
