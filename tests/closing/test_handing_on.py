"""A set, from the command to a scenario, the editor, the audit and the report."""

import json
import urllib.request

import pandas as pd
import pytest
from openpyxl import load_workbook

import spatial_ops
from pipelines.cli import main
from tests.browser import editing
from tests.districts import YEAR, read_tables, square, write

SETTINGS = """
[levels.es]
groups = { poor = "poor", rare = "rare" }
[schools]
cost = "cost"
[run]
effort = 0.004
"""


@pytest.fixture
def district(tmp_path):
    units, schools = square()
    units["poor"] = units["school_es"].map({"A": 15, "B": 5, "C": 8, "D": 8})
    units["rare"] = (units.index % 5 == 0).astype(int)
    names = ["<b>Alder</b>", "Birch", "Cedar", "Damson"]
    return write(tmp_path / "d", units, schools.assign(capacity=[330, 290, 290, 290], cost=9000, name=names), SETTINGS)


def printed(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0
    return capsys.readouterr().out


@pytest.mark.long
def test_the_command_writes_plans_that_score_as_it_says_and_tells_of_no_small_group(district, tmp_path, capsys):
    found = json.loads(printed(capsys, "closures", district, "--close", 1, "--out", tmp_path / "sets", "--json"))
    problem = spatial_ops.load(district)
    assert len(found["sets"]) > 1 and found["emptiest"][0]["close"] == ["A"]
    for one in found["sets"]:
        plan = spatial_ops.read_plan(problem, one["plan"])
        assert not plan.assignment["school"].isin(one["close"]).any()
        assert one["students_moved"] == plan.measures["students_moved"] >= one["students_displaced"] > 0
        assert [group["share"] is None for group in one["groups"]] == [False, True]
    words = printed(capsys, "closures", district, "--close", 1, "--among", "A")
    assert "Closing <b>Alder</b> displaces 201 students" in words
    assert "Rare: withheld" in words


@pytest.mark.slow
@pytest.mark.long
def test_a_saved_set_is_edited_audited_and_reported_beside_the_sets_of_the_settings(
    district, tmp_path, capsys, no_run_history
):
    (district / YEAR / "district.toml").write_text("# Mine\n[closures]\nclose = 1\namong = ['A', 'B']")
    (saved,) = json.loads(printed(capsys, "closures", district, "--save", "Damson", "--json"))["sets"]
    assert (district / YEAR / "district.toml").read_text().startswith("# Mine\n[closures]")
    scored = json.loads(printed(capsys, "score", district, "--scenario", "close-D", "--json"))
    assert scored["students_moved"] == saved["students_moved"]

    with editing(district, "--scenario", "close-D") as (_, url):
        request = urllib.request.Request(f"{url}save", b'{"name": "mine", "replace": false}')
        request.add_header("Origin", url.rsplit("/", 2)[0])
        assert "Saved as the scenario “mine”" in json.load(urllib.request.urlopen(request))["message"]

    printed(capsys, "run", district, "--out", tmp_path / "out", "--workers", 1)
    tables = read_tables(tmp_path / "out")
    sets = tables["closures"].set_index("plan")
    assert {*sets["close"]} == {"A", "B"} and (sets["savings"] == 9000).all()
    metrics = tables["plan_metrics"].set_index("plan")
    pd.testing.assert_series_equal(metrics["students_moved"][sets.index], sets["students_moved"])
    assert (metrics["students_moved"][["scenario:close-D", "scenario:mine"]] == saved["students_moved"]).all()
    assert {*sets.index, "scenario:mine"} <= {*tables["audit_answers"]["plan"]}
    folder = tmp_path / "out" / "report" / f"year={YEAR}"
    page = (folder / "report.html").read_text()
    assert page.index("Closing &lt;b&gt;Alder") < page.index("The recommended plan") and "<b>Alder" not in page
    assert page.count('aria-label="Map: Close') == 2
    groups = list(load_workbook(folder / "report.xlsx")["Closures, groups"].values)
    assert "students" not in groups[0]
    assert {row[3] for row in groups if row[2] == "rare"} == {None}
