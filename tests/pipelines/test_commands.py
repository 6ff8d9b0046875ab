import json
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import spatial_ops
from pipelines.cli import main
from tests.districts import ROOT, YEAR, grid, write

SAMPLE = ROOT / "data/sample"


@pytest.fixture
def rezone(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = main(list(map(str, arguments)))
        return code, *capsys.readouterr()

    return call


def test_help_has_examples_and_imports_nothing_heavy():
    script = "from pipelines.cli import main\nimport sys\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT).stdout.split()
    assert "examples:" in words
    assert not {"numpy", "pandas", "dagster", "numba"} & set(words)


def test_score_agrees_with_optimize(rezone):
    code, out, _ = rezone(
        "optimize", SAMPLE, "--level", "ms", "--effort", 0.02, "--max-moved", 0.05, "--out", "new/p.csv", "--json"
    )
    drawn, scored = (
        json.loads(out),
        json.loads(rezone("score", SAMPLE, "--level", "Middle", "--plan", "new/p.csv", "--json")[1]),
    )
    assert code == 0
    assert all(
        drawn[key] == scored[key] for key in ("objective", "balance", "compactness", "moved_share", "contiguous")
    )
    assert drawn["contiguous"] is True
    assert 0 < drawn["moved_share"] <= 0.05
    printed = rezone("score", SAMPLE, "--level", "ms", "--plan", "new/p.csv")[1]
    assert ["Balance", f"{drawn['balance']:.1f}"] in map(str.split, printed.splitlines())


def test_recommend_writes_the_plan_or_an_option_and_score_agrees(rezone):
    flags = ["recommend", SAMPLE, "--level", "es", "--effort", 0.1, "--out", "p.csv"]
    drawn = json.loads(rezone(*flags, "--json")[1])
    scored = json.loads(rezone("score", SAMPLE, "--level", "es", "--plan", "p.csv", "--json")[1])
    assert all(drawn[key] == scored[key] for key in ("students_moved", "schools_changed", "small_flows", "rules_met"))
    assert 0 < drawn["fewest_possible"] <= drawn["students_moved"] == sum(flow["students"] for flow in drawn["reasons"])
    words = rezone(*flags, "--option", "headroom")[1]
    scored = json.loads(rezone("score", SAMPLE, "--level", "es", "--plan", "p.csv", "--json")[1])
    assert scored["students_moved"] == drawn["options"]["headroom"]["students_moved"] != drawn["students_moved"]
    assert "Relieves Alder Elementary (130% to" in words
    after = ["--after", "es", "p.csv", "--out", "m.csv", "--json"]
    assert json.loads(rezone("recommend", SAMPLE, "--level", "ms", "--effort", 0.02, *after)[1])["rules_met"]


def test_an_option_that_was_not_found_writes_nothing(rezone, tmp_path):
    flags = ["--year", "2024-25", "--level", "es", "--effort", 0.02, "--option", "headroom", "--out", "p.csv"]
    code, _, error = rezone("recommend", SAMPLE, *flags)
    assert (code, (tmp_path / "p.csv").exists()) == (2, False)
    assert "the search found no such plan" in error


def test_an_id_like_a_formula_stays_text_in_a_plan_file(rezone, tmp_path):
    units, schools = grid(3, 2, [0, 5])
    write(tmp_path, units.replace("A", "=A1+1"), schools.replace("A", "=A1+1"))
    drawn = json.loads(rezone("optimize", ".", "--effort", 0.01, "--out", "p.csv", "--json")[1])
    assert "u0,'=A1+1\n" in (tmp_path / "p.csv").read_text()
    assert json.loads(rezone("score", ".", "--plan", "p.csv", "--json")[1])["objective"] == drawn["objective"]


def test_sample_writes_a_row_for_each_sample_and_unit(rezone):
    flags = ["--chain", "baa", "--engine", "compiled", "--steps", 1000, "--thin", 100, "--out", "s.parquet", "--json"]
    result, table = json.loads(rezone("sample", SAMPLE, "--level", "es", *flags)[1]), pd.read_parquet("s.parquet")
    assert (result["steps"], result["exact"]) == (1000, False)
    assert {"seconds", "best_objective"} <= result.keys()
    assert table.columns.tolist() == ["sample", "unit", "school"]
    assert table.groupby("sample")["unit"].nunique().tolist() == [241] * 10


def test_audit_prints_json_or_words(rezone):
    flags = ["audit", SAMPLE, "--level", "es", "--plan", "committee", "--effort", 0.02]
    result = json.loads(rezone(*flags, "--json")[1])
    assert isinstance(result["converged"], bool)
    for measure in ("balance", "compactness", "dissimilarity:low income"):
        assert {"value", "percentile", "p_value", "rhat", "ess"} <= result["measures"][measure].keys()
    assert (result["broken"], result["improvable"]) == ([], False)
    words = rezone(*flags, "--out", "better.csv")[1]
    for answer in result["answers"].values():
        assert answer in words
        assert answer in result["verdict"]
    assert not Path("better.csv").exists()


def test_audit_hands_over_the_better_plan_and_never_writes_over_the_audited_one(rezone, sample_es):
    spatial_ops.sample(sample_es, "reversible", 50_000).plan(99).assignment.to_csv("p.csv", index=False)
    flags = ["audit", SAMPLE, "--level", "es", "--plan", "p.csv", "--effort", 0.02, "--json"]
    result = json.loads(rezone(*flags, "--out", "better.csv")[1])
    scored = json.loads(rezone("score", SAMPLE, "--level", "es", "--plan", "better.csv", "--json")[1])
    assert result["improvable"]
    assert scored["compactness"] == result["better"]["compactness"] > result["measures"]["compactness"]["value"]
    assert rezone(*flags, "--out", "p.csv")[0] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["score", "nowhere"], "no such folder"),
        (["score", SAMPLE], "Choose one with --level"),
        (["score", SAMPLE, "--level", "es", "--year", "1999"], "The years are 2024-25, 2025-26"),
        (["score", SAMPLE, "--level", "es", "--plan", "comittee"], 'Did you mean "committee"'),
        (["score", SAMPLE, "--level", "es", "--scenario", "new"], "no such scenario"),
        (["optimize", SAMPLE, "--level", "es", "--out", "."], "must be a .csv"),
        (["report", SAMPLE, "--out", "empty"], "no tables"),
        (["init", SAMPLE], "exists already"),
        (["init", SAMPLE, "--sample"], "not an empty folder"),
    ],
)
def test_bad_input_exits_2_with_a_message(rezone, arguments, message):
    code, out, error = rezone(*arguments)
    assert (code, out) == (2, "")
    assert message in error


def test_check_writes_the_troubled_places(rezone, tmp_path):
    units, schools = grid(3, 2, [0, 5])
    units.loc[4, "students_es"] = -4
    write(tmp_path / "d", units, schools.drop(columns="unit").assign(longitude=-75.2, latitude=38.8))
    code, out, _ = rezone("check", "d")
    assert (code, out) == (2, "2 errors, 0 warnings\n")
    assert gpd.read_file("problems.gpkg", layer="units")["unit"].tolist() == ["u4"]
    assert gpd.read_file("problems.gpkg", layer="points").geometry.x.tolist() == [-75.2, -75.2]


def test_the_sample_in_the_repository_is_the_generators(rezone):
    assert rezone("init", "new", "--sample")[0] == 0
    assert rezone("check", "new")[1].endswith("0 errors, 0 warnings\n")
    for year in ("2024-25", "2025-26"):
        ours, kept = (spatial_ops.load(folder, year, "es") for folder in ("new", SAMPLE))
        pd.testing.assert_frame_equal(ours.units, kept.units)
        pd.testing.assert_frame_equal(ours.schools, kept.schools)
    assert ours.settings == kept.settings
    assert spatial_ops.read_plan(ours).measures["max_utilisation"] > 1.2
    assert spatial_ops.read_plan(ours, "committee").measures == spatial_ops.read_plan(kept, "committee").measures


@pytest.mark.parametrize("place", [YEAR, ""])
def test_init_drafts_settings_from_the_files(rezone, tmp_path, place):
    units, schools = grid(4, 3, [0, 11])
    (folder := tmp_path / "d" / place).mkdir(parents=True)
    names = {"unit": "BLOCK_ID", "students_es": "K5_COUNT", "school_es": "ES_NOW"}
    units.rename(columns=names).assign(OBJECTID=range(12)).to_file(folder / 'Blocks "25".gpkg')
    x, y = units.centroid[[0, 11]].to_crs("EPSG:4326").get_coordinates().to_numpy().T
    table = pd.DataFrame(
        {"Sch Code": ["A", "B"], "Type": "Elementary", "Seats": schools["capacity"], "Lon": x, "Lat": y}
    )
    table.to_excel(folder / "facilities.xlsx", index=False)
    assert rezone("init", "d")[0] == 0
    assert "# CHECK" not in "".join(path.read_text() for path in tmp_path.rglob("*.toml"))
    problem = spatial_ops.load("d")
    assert problem.units[["unit", "students", "school"]].to_numpy().tolist() == units[list(names)].to_numpy().tolist()
    assert problem.schools["unit"].tolist() == ["u0", "u11"]
