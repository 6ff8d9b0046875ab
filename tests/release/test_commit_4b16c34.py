"""The two promises, held against commit 4b16c34. These tests use only what is public.

`output.zip` is what that commit's `rezone run` wrote for `district`, less Dagster's own run history.
"""

import runpy
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from pipelines.cli import main
from pipelines.definitions import defs
from tests.release.test_version_1 import tables_in

RELEASE = Path(__file__).with_name("commit_4b16c34")
WEIGHTED_BY_STUDENTS = {
    "plan_metrics": ["planner_objective", "mean_distance_m", "mean_travel"],
    "feeders": ["students"],
    "segregation": ["dissimilarity"],
}


@pytest.fixture
def out(tmp_path):
    shutil.unpack_archive(RELEASE / "output.zip", tmp_path / "out")
    return tmp_path / "out"


def test_a_program_written_for_the_release_still_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["program.py", str(RELEASE / "district")])
    runpy.run_path(str(RELEASE / "program.py"), run_name="__main__")
    assert capsys.readouterr().out == "done\n"


def test_the_releases_asset_keys_remain(out):
    released = {path.name for path in out.iterdir()} - {".rezone"}
    assert len(released) > 45
    assert released <= {key.to_user_string() for key in defs.resolve_all_asset_keys()}


def test_the_releases_output_opens_whole_and_a_run_carries_on_in_it(out):
    before = tables_in(out)
    flags = [str(RELEASE / "district"), "--out", str(out)]
    assert main(["run", *flags, "--workers", "1"]) == 0
    assert main(["report", *flags]) == 0
    after = tables_in(out)
    assert all(set(table.columns) <= set(after[name].columns) for name, table in before.items())

    # Today's plans must score as they did, and the proposals must move the same children. This district has enrolment,
    # and the release wrongly gave residents as students: those figures now stand under `residents`.
    kept = dict.fromkeys(["plan_metrics", "zone_metrics", "feeders", "segregation"], ("existing",))
    for name, plans in (kept | dict.fromkeys(["plans", "moves"], ("idea", "east"))).items():
        old, new = (tables[name][tables[name]["plan"].isin(plans)] for tables in (before, after))
        assert len(old)
        new = new.assign(students=new["residents"]) if "residents" in new else new
        same = old.columns.difference(WEIGHTED_BY_STUDENTS.get(name, []))
        pd.testing.assert_frame_equal(new[same].reset_index(drop=True), old[same].reset_index(drop=True))
    sheets = pd.ExcelFile(out / "report/year=2025-26/report.xlsx").sheet_names
    assert {"Choices", "Reasons", "Forecasts", "Feeder pattern", "Audit answers"} <= set(sheets)
