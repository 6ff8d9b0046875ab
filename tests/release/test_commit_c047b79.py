"""The two promises, held against commit c047b79. These tests use only what is public, and are never edited.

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

RELEASE = Path(__file__).with_name("commit_c047b79")
REPORT = "report/year=2025-26"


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
    assert len(released) > 55
    assert released <= {key.to_user_string() for key in defs.resolve_all_asset_keys()}


def test_the_releases_output_opens_whole_and_a_run_carries_on_in_it(out):
    before = tables_in(out)
    old_sheets = pd.read_excel(out / REPORT / "report.xlsx", None)
    assert main(["run", str(RELEASE / "district"), "--out", str(out), "--workers", "1"]) == 0
    after = tables_in(out)
    assert all(set(table.columns) <= set(after[name].columns) for name, table in before.items())
    new_sheets = pd.read_excel(out / REPORT / "report.xlsx", None)
    for name in ("Closures", "Closures, groups", "Plans", "Zones", "Moves", "Phase-in", "Groups", "Audit of moves"):
        assert set(old_sheets[name].columns) <= set(new_sheets[name].columns), name

    # What was given, not drawn, must score as it did.
    for name in ("plans", "plan_metrics", "zone_metrics", "moves", "phase_in", "segregation"):
        old, new = (
            tables[name][before[name].columns].query("plan in ['existing', 'idea', 'scenario:close-D']")
            for tables in (before, after)
        )
        assert len(old)
        pd.testing.assert_frame_equal(new.reset_index(drop=True), old.reset_index(drop=True))
    assert (out / REPORT / "packet.html").is_file()
