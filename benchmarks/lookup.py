"""The look-up page for Fairfax's blocks, on a phone's screen: its size, and its answers against shapely's."""

import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import spatial_ops
from benchmarks.common import parser, publish
from tests.browser import chromium, looked_up, on_a_phone, taps

_LEVELS = ("es", "ms", "hs")
_TRIED = 500
_HOMES_A_BLOCK = 30


def invented_addresses(blocks: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A street for each block. `block` is its row."""
    points = blocks.sample_points(_HOMES_A_BLOCK, rng=0).explode(index_parts=True)
    names = [f"{2 * home + 100} Block {block} Road" for block, home in points.index]
    return gpd.GeoDataFrame({"address": names}, geometry=points.to_numpy(), crs=blocks.crs)


def main() -> None:
    args = parser(__doc__).parse_args()
    with TemporaryDirectory() as scratch, chromium() as browser:
        folder = shutil.copytree(args.districts / "fairfax-blocks", Path(scratch, "d"), copy_function=shutil.copyfile)
        (year := folder / "2025-26").chmod(0o755)
        blocks = gpd.read_file(year / "units.gpkg")
        addresses = invented_addresses(blocks)
        addresses.to_parquet(year / "addresses.parquet")
        tried = addresses.iloc[np.random.default_rng(0).choice(len(addresses), _TRIED, replace=False)]
        unit = shapely.STRtree(blocks.geometry.to_numpy()).query(tried.geometry.to_numpy(), "within")[1]
        plans = [spatial_ops.read_plan(spatial_ops.load(folder, level=one), f"{one}_scenario5") for one in _LEVELS]
        zones = [(plan.problem.names, zone) for plan in plans for zone in (plan.problem.today, plan.zone)]
        expected = [[names[zone[one]] for names, zone in zones] for one in unit]
        rows = []
        for asked, settings in (("taps", ""), ("addresses", "[addresses]")):
            (year / "district.toml").write_text(settings)
            (path := Path(scratch, f"{asked}.html")).write_text(spatial_ops.lookup(folder, plans).html, "utf-8")
            began = time.perf_counter()
            page = on_a_phone(browser, path)
            opening = time.perf_counter() - began
            answers = looked_up(page, list(tried["address"])) if settings else taps(page, tried.geometry)
            right = sum(ours == theirs for ours, theirs in zip(answers, expected, strict=True))
            size = {"addresses": len(addresses) * bool(settings), "megabytes": path.stat().st_size / 1e6}
            rows.append({"asked": asked, "tried": _TRIED, "right": right, "seconds_to_open": opening} | size)
    publish(pd.DataFrame(rows), args.out, "lookup")


if __name__ == "__main__":
    main()
