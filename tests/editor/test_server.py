import http.client
import json
from urllib.parse import urlsplit

import numpy as np
import pytest

import spatial_ops
from pipelines.cli import main
from pipelines.editor.draft import EditedPlan
from spatial_ops.plans.dual import to_json
from spatial_ops.recommending.single_moves import relieving_moves
from tests.browser import editing
from tests.districts import YEAR, load, square, write
from tests.oracle import Oracle

SETTINGS = """
[levels.es]
groups = { rare = "rare" }
[edit]
layers = { Parks = { file = "parks.gpkg", label = "unit" }, Lost = { file = "lost.shp" } }
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    units, schools = square()
    folder = write(tmp_path_factory.mktemp("edit"), units.assign(rare=1), schools, SETTINGS)
    units.head(2).to_file(folder / YEAR / "parks.gpkg")
    with editing(folder) as (_, url):
        yield folder, urlsplit(url)


def request(url, path, body=None, **headers):
    connection = http.client.HTTPConnection(url.hostname, url.port)
    own = {} if body is None else {"Origin": f"http://{url.netloc}"}
    sent = {name: value for name, value in (own | headers).items() if value}
    connection.request("GET" if body is None else "POST", path, None if body is None else json.dumps(body), sent)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_only_its_own_page_with_the_token_is_answered(served):
    _, url = served
    move = {"units": [2], "school": 1}
    assert url.hostname == "127.0.0.1"
    assert request(url, url.path)[0] == 200
    for path in ("/", "/state", "/wrong/state", "/%C3%A9/scene"):
        assert request(url, path)[0] == 403
    assert request(url, "/move", move)[0] == 403
    assert request(url, url.path + "state", Host="other.example")[0] == 403
    assert request(url, url.path + "state", Origin="http://other.example")[0] == 403
    for origin in ("http://other.example", "null", None):
        assert request(url, url.path + "move", move, Origin=origin)[0] == 403
    assert request(url, url.path + "../server.py")[0] == 404
    assert request(url, url.path + "move", {"units": [-1], "school": 1})[0] == 400
    assert json.loads(request(url, url.path + "state")[1])["version"] == 0


def test_saving_stays_in_plans_and_replaces_nothing_unasked(served):
    folder, url = served
    mine = folder / YEAR / "plans/mine.csv"
    mine.write_text("precious")
    before = set(folder.rglob("*"))
    for name in ("../schools", "a/b", "..", "", "existing", "NUL", "Mine", "mine"):
        assert request(url, url.path + "save", {"name": name, "replace": False})[0] == 409
    assert (set(folder.rglob("*")), mine.read_text()) == (before, "precious")
    assert request(url, url.path + "save", {"name": "mine", "replace": True})[0] == 200
    problem = spatial_ops.load(folder)
    assert (list(problem.proposals), problem.warnings) == (["mine"], ())


def test_nothing_about_a_group_is_sent_unasked_and_a_layer_sends_only_its_label(served):
    _, url = served
    scene, state = (request(url, url.path + name)[1] for name in ("scene", "state"))
    assert "rare" not in scene + state
    assert [(layer["name"], layer["labels"]) for layer in json.loads(scene)["layers"]] == [("Parks", ["U00", "U01"])]


def test_a_second_editor_and_a_graph_are_told_why_not(served, tmp_path, capsys):
    folder, _ = served
    assert main(["edit", str(folder), "--no-browser"]) == 2
    (write(tmp_path, None, square()[1]) / YEAR / "units.json").write_bytes(to_json(spatial_ops.load(folder)))
    assert main(["edit", str(tmp_path), "--no-browser"]) == 2
    said = capsys.readouterr().err
    assert "another `rezone edit` has this level open" in said
    assert "no shapes, so there is no map" in said


def test_a_draft_outlasts_a_torn_line_and_a_change_of_data(tmp_path):
    units, schools = square()
    problem = load(tmp_path, units, schools)
    draft = EditedPlan(problem, tmp_path / "draft")
    draft.change("two", np.where(problem.unit_ids.isin(["U02", "U12"]), 1, draft.zone), draft.locked)
    with draft.path.open("a") as file:
        file.write('\n{"label": "cut sh')
    draft.change("lock", draft.zone, problem.unit_ids == "U12")
    later = load(tmp_path, units[units["unit"] != "U02"][::-1], schools)
    again = EditedPlan(later, draft.path)
    assert later.unit_ids[again.zone != later.today].tolist() == later.unit_ids[again.locked].tolist() == ["U12"]
    assert len(again.notes) == 3


def test_the_best_single_moves_are_those_of_a_full_search(tmp_path):
    units, schools = square()
    schools["capacity"] = [150, 195, 260, 220]
    problem = load(tmp_path, units, schools)
    oracle = Oracle(units, schools)
    relief = {}
    for unit in np.flatnonzero(oracle.today == 0).tolist():
        for school in (1, 2, 3):
            plan = np.where(np.arange(36) == unit, school, oracle.today)
            if oracle.is_valid(plan) and unit != 12:
                relief[unit, school] = (oracle.utilisation(plan) - 1.2).clip(0) @ oracle.capacity
    moves = relieving_moves(spatial_ops.read_plan(problem), 0, np.arange(36) == 12, most=3)
    assert [relief[unit, plan.zone[unit]] for unit, plan in moves] == pytest.approx(sorted(relief.values())[:3])
