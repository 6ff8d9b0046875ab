"""A good report, and every recommended plan, outlive bad edits, reruns and upgrades."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import spatial_ops
from pipelines.cli import main
from tests.assets.test_pipeline import rewritten, run, written
from tests.districts import ROOT, YEAR, grid, write

NOTICE = "OUT-OF-DATE.txt"


def report_files(out, year=YEAR):
    folder = out / f"report/year={year}"
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def history(out, capsys):
    capsys.readouterr()
    assert main(["history", "--out", str(out), "--json"]) == 0
    return json.loads(capsys.readouterr().out)["history"]


def recommended(path):
    return pd.read_parquet(path).query("plan == 'recommended'").set_index("unit")["school"]


@pytest.mark.long
def test_a_typo_leaves_the_report_as_it_was_with_a_notice_until_it_is_mended(copy, capsys):
    good = report_files(copy / "out")
    path = copy / "d" / YEAR / "schools.csv"
    clean = path.read_text()
    path.write_text(clean.replace("A,es,420", "A,es,42O").replace("M,ms,200", "M,ms,2OO"))
    for command, code in ((["run", "--workers", "1"], 2), (["report"], 1)):
        assert main([*command, str(copy / "d"), "--out", str(copy / "out")]) == code
        assert f"The report for {YEAR} is out of date" in capsys.readouterr().err
        now = report_files(copy / "out")
        assert b"42O" in now.pop(NOTICE)
        assert now == good
    path.write_text(clean)
    assert run(copy) == 0
    assert NOTICE not in report_files(copy / "out")


def test_a_file_that_is_not_read_is_no_input(copy):
    before = written(copy)
    (copy / "d" / YEAR / "notes.docx").write_text("minutes")
    (copy / "d" / YEAR / "enrolment_draft.csv").write_text("a,b")
    assert main(["report", str(copy / "d"), "--out", str(copy / "out")]) == 0
    assert written(copy) == before


@pytest.mark.slow
@pytest.mark.long
def test_a_rerun_keeps_the_plan_that_was_shown_and_says_how_it_differs(copy, capsys):
    plans = copy / f"out/plans/year={YEAR}/level=es/data.parquet"
    first = recommended(plans)
    shown = report_files(copy / "out")
    (copy / "d" / YEAR / "district.toml").write_text('[levels.ms]\n[levels.es.rules]\nlocked = { B = ["u2", "u3"] }')
    before = written(copy)
    assert run(copy) == 0
    assert "units" not in rewritten(copy, before)
    problem = spatial_ops.load(copy / "d", level="es")
    apart = problem.students[(recommended(plans) != first).to_numpy()].sum()
    assert f"places {apart:.0f} students differently" in capsys.readouterr().out
    entries = {entry["level"]: entry for entry in history(copy / "out", capsys)}
    assert entries["es"]["students_placed_differently"] == apart > 0
    kept = Path(entries["es"]["folder"])
    assert recommended(kept / "tables/plans.parquet").equals(first)
    assert {"lineage.parquet", "plan_metrics.parquet"} <= set(os.listdir(kept / "tables"))
    assert {name: Path(entries[None]["folder"], name).read_bytes() for name in shown} == shown

    shutil.copytree(kept / "plans", copy / "d" / YEAR / "plans", ignore=shutil.ignore_patterns("scenario*"))
    again = spatial_ops.read_plan(spatial_ops.load(copy / "d", level="es"), "recommended_es")
    assert again.assignment["school"].tolist() == first.tolist()


@pytest.mark.long
def test_a_lead_that_was_not_found_is_told_and_changes_no_plan(copy, capsys):
    (copy / "d" / YEAR / "district.toml").write_text('[levels.ms]\n[packet]\nlead = { ms = "option:alternative-2" }')
    assert run(copy) == 0
    assert "places every student as did the last one" in capsys.readouterr().out
    assert b"found no such plan. This one is shown in its place." in report_files(copy / "out")["packet.html"]


@pytest.mark.long
def test_an_upgrade_keeps_what_the_release_recommended(tmp_path, no_run_history, capsys):
    release = ROOT / "tests/release/version_1"
    out = tmp_path / "out"
    shutil.unpack_archive(release / "output.zip", out)
    (plans,) = out.glob(f"plans/year={YEAR}/*/data.parquet")
    old_plans = plans.read_bytes()
    old_report = report_files(out)
    assert main(["run", str(release / "district"), "--out", str(out), "--year", YEAR, "--workers", "1"]) == 0
    tables, report = sorted(history(out, capsys), key=lambda entry: entry["level"] is None)
    assert Path(tables["folder"], "tables/plans.parquet").read_bytes() == old_plans
    assert {name: Path(report["folder"], name).read_bytes() for name in old_report} == old_report


@pytest.mark.slow
@pytest.mark.long
def test_a_workbook_open_in_excel_holds_nothing_else_back(copy, monkeypatch, capsys):
    real = os.replace

    def locked(source, target):
        if Path(target) == copy / f"out/report/year={YEAR}/report.xlsx":
            raise PermissionError(13, "The process cannot access the file")
        real(source, target)

    old = report_files(copy / "out")
    settings = copy / "d/district.toml"
    settings.write_text(settings.read_text().replace("Test", "Renamed"))
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", locked)
        assert run(copy) == 0
    assert "report.xlsx is open in another program" in capsys.readouterr().err
    now = report_files(copy / "out")
    assert b"Renamed" in now["report.html"]
    assert now["report.xlsx"] == old["report.xlsx"] != now["report.new.xlsx"]
    assert run(copy) == 0
    assert report_files(copy / "out").keys() == old.keys()


@pytest.mark.parametrize(
    ("command", "flag", "name"),
    [
        (["check"], "--layer", "units.gpkg"),
        (["optimize"], "--out", "schools.csv"),
        (["recommend"], "--out", "schools.csv"),
        (["audit"], "--out", "plans/idea.csv"),
        (["sample", "--chain", "baa", "--steps", "9"], "--out", "counts.parquet"),
    ],
)
def test_no_command_writes_over_the_input(tmp_path, capsys, command, flag, name):
    units, schools = grid(3, 2, [0, 5])
    folder = write(tmp_path, None, schools, '[counts]\nfile = "counts.parquet"') / YEAR
    units.drop(columns="students_es").to_file(folder / "units.gpkg")
    pd.DataFrame(units[["unit", "students_es"]]).to_parquet(folder / "counts.parquet")
    (folder / "plans").mkdir()
    units[["unit"]].assign(school=units["school_es"]).to_csv(folder / "plans/idea.csv", index=False)
    before = (folder / name).read_bytes()
    assert main([*command, str(tmp_path), flag, str(folder / "plans/.." / name)]) == 2
    assert flag in capsys.readouterr().err
    assert (folder / name).read_bytes() == before
