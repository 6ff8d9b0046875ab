"""The two promises, held against commit 4eb63a4. These tests use only what is public, and are never edited.

`output.zip` is what that commit's `rezone run` wrote for `district`, less Dagster's own run history.
"""

import runpy
import shutil
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

from pipelines.cli import main
from pipelines.definitions import defs

RELEASE = Path(__file__).with_name("version_1")
OLD_YEAR, NEW_YEAR = "2024-25", "2025-26"


@pytest.fixture
def out(tmp_path):
    shutil.unpack_archive(RELEASE / "output.zip", tmp_path / "out")
    return tmp_path / "out"


def tables_in(out):
    return {path.parents[2].name: pd.read_parquet(path.parents[2]) for path in out.glob("*/year=*/*/data.parquet")}


def of_year(table, year):
    return table[table["year"] == year].drop(columns=["year", "level"]).reset_index(drop=True)


def test_a_program_written_for_the_release_still_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program.py", str(RELEASE / "district")])
    runpy.run_path(str(RELEASE / "program.py"), run_name="__main__")
    assert capsys.readouterr().out == "done\n"


def test_the_releases_asset_keys_remain(out):
    released = {path.name for path in out.iterdir()} - {".rezone"}
    assert len(released) > 30
    assert released <= {key.to_user_string() for key in defs.resolve_all_asset_keys()}


def test_the_releases_output_opens_whole_and_a_run_carries_on_in_it(out):
    before = tables_in(out)
    old_page = (out / f"report/year={OLD_YEAR}/report.html").read_bytes()
    flags = [str(RELEASE / "district"), "--out", str(out), "--year", NEW_YEAR]
    assert main(["run", *flags, "--workers", "1"]) == 0
    assert main(["report", *flags]) == 0
    after = tables_in(out)

    for name, table in before.items():
        pd.testing.assert_frame_equal(of_year(after[name][table.columns], OLD_YEAR), of_year(table, OLD_YEAR))
    assert (out / f"report/year={OLD_YEAR}/report.html").read_bytes() == old_page

    # What was given, not drawn, must score as it did. One proposal has a name that rezone may come to use itself.
    for name in ("plans", "plan_metrics", "zone_metrics", "moves", "segregation"):
        old, new = (
            of_year(tables[name][before[name].columns], NEW_YEAR).query("plan in ['existing', 'idea', 'planner']")
            for tables in (before, after)
        )
        assert len(old)
        pd.testing.assert_frame_equal(new.reset_index(drop=True), old.reset_index(drop=True))
    assert set(before["plans"]["plan"]) <= set(of_year(after["plans"], NEW_YEAR)["plan"])
    report = out / f"report/year={NEW_YEAR}"
    assert {"Findings", "Plans", "Zones", "Moves", "Audit"} <= set(pd.ExcelFile(report / "report.xlsx").sheet_names)
    assert {"school_existing", "school_recommended"} <= set(gpd.read_file(report / "zones.gpkg", layer="units_es"))
