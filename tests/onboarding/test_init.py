import tomllib

import pytest

import spatial_ops
from docs.raw_example import write_raw
from pipelines.cli import main
from tests.districts import ROOT, TODAY, YEAR, square, students_of, write


def drafted(folder):
    (folder / "district.toml").unlink(missing_ok=True)
    assert main(["init", str(folder)]) == 0
    return (folder / "district.toml").read_text(encoding="utf-8")


def test_the_walk_through_goes_from_raw_files_to_the_right_score(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "vale"
    write_raw(folder / YEAR)
    draft = drafted(folder)
    assert draft.count("CHECK") == 2
    capsys.readouterr()
    assert main(["check", "vale"]) == 2
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("error")]
    assert len(errors) == 1

    edited = draft.replace("[schools]\n", '[schools]\ncapacities = { "Peña Elementary School" = 210 }\n')
    (folder / "district.toml").write_text(edited, encoding="utf-8")
    assert main(["check", "vale"]) == 0
    manual = (ROOT / "docs/start.md").read_text(encoding="utf-8")
    assert "Peña Elementary School" in errors[0] and "[schools] capacities" in errors[0]
    assert "".join(capsys.readouterr().out.splitlines(keepends=True)[:4]) in manual
    assert tomllib.loads(draft)["phase_in"] == {"first_year": "2026-27"}
    problem = spatial_ops.load(folder, level="es")
    assert list(students_of(spatial_ops.read_plan(problem)).values()) == list(TODAY.values())
    assert list(students_of(spatial_ops.read_plan(problem, "committee")).values()) == [158, 250, 216, 201]
    assert list(students_of(spatial_ops.read_plan(spatial_ops.load(folder, level="ms"))).values()) == [180, 180]


@pytest.mark.parametrize(
    ("columns", "today"),
    [(["es_option1", "es_current"], "es_current"), (["ES25", "OptA"], "ES25"), (["es_red", "es_blue"], None)],
)
def test_todays_plan_is_chosen_only_on_evidence(tmp_path, columns, today):
    units, schools = square()
    plans = {columns[0]: units["school_es"], columns[1]: units["school_es"].mask(units["unit"] == "U02", "B")}
    draft = drafted(write(tmp_path, units.drop(columns="school_es").assign(**plans), schools))
    level = tomllib.loads(draft)["levels"]["es"]
    assert level.get("school") == today
    assert level["proposals"] == [name for name in columns if name != today]
    assert ("FILL IN" in draft, "CHECK" in draft) == (today is None, False)


def test_with_no_seats_anywhere_the_rest_is_still_drafted(tmp_path):
    units, schools = square()
    units = units.rename(columns={"students_es": "K5", "school_es": "ZONE"}).replace({"ZONE": {"D": "9999"}})
    draft = drafted(write(tmp_path, units, schools.drop(columns="capacity")))
    settings = tomllib.loads(draft)
    assert settings["levels"] == {"es": {"students": "K5", "school": "ZONE"}}
    assert settings["units"] == {"no_school": ["9999"]}
    assert "# capacities = " in draft


def test_names_in_the_files_stay_text_in_the_draft(tmp_path):
    units, schools = square()
    hostile = 'K5"\n[rules]\nmax_moved = 1\n#'
    draft = drafted(write(tmp_path, units.drop(columns="students_es").assign(K5=50, **{hostile: 1}), schools))
    assert "rules" not in tomllib.loads(draft)
