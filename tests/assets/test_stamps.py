"""Whatever is read changes the hash of the input."""

import os
import sqlite3
from contextlib import closing

import spatial_ops
from assets.storage.stamps import input_hashes
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_level
from tests.districts import YEAR, grid, write


def hashes(folder):
    return dict(input_hashes(folder, YEAR)[["file", "sha256"]].to_numpy())


def test_edits_still_in_a_geopackages_log_count(tmp_path):
    units, schools = grid(3, 2, [0, 5])
    path = write(tmp_path, None, schools) / YEAR / "units.gpkg"
    units.to_file(path, SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("pragma journal_mode = wal")
        before = hashes(tmp_path)
        editor.execute("update units set students_es = 3")
        assert spatial_ops.load(tmp_path).students.tolist() == [3] * 6
        assert hashes(tmp_path) != before


def test_plans_behind_a_symlink_count(tmp_path):
    write(tmp_path / "d", *grid(3, 2, [0, 5]))
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "d" / YEAR / "plans").symlink_to(tmp_path / "elsewhere")
    before = hashes(tmp_path / "d")
    (tmp_path / "elsewhere/idea.csv").write_text("unit,school")
    assert hashes(tmp_path / "d").keys() - before.keys() == {f"{YEAR}/plans/idea.csv"}


def test_last_years_proposals_are_not_this_years_input(tmp_path):
    for year in ("2024-25", YEAR):
        write(tmp_path, *grid(3, 2, [0, 5]), year=year)
    before = hashes(tmp_path)
    clean, changes = check_level(District(tmp_path), YEAR, "es")
    (tmp_path / "2024-25/plans").mkdir()
    (tmp_path / "2024-25/plans/bad.csv").write_text("unit,school\nu0,Nowhere")
    problem, same_changes = check_level(District(tmp_path), YEAR, "es")
    assert (hashes(tmp_path), problem.warnings) == (before, clean.warnings)
    assert same_changes.equals(changes)


def test_input_on_another_windows_drive_is_named_by_its_whole_path(tmp_path, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    write(tmp_path, *grid(3, 2, [0, 5]))
    monkeypatch.setattr(os.path, "relpath", across_drives)
    assert (tmp_path / YEAR / "schools.csv").as_posix() in hashes(tmp_path)
