import tomllib

import pytest

from spatial_ops.findings import Findings, InputError
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.onboarding.new_scenario import add_scenario, put_scenario, save_with_plan
from spatial_ops.onboarding.settings_edits import SettingsEdit
from spatial_ops.onboarding.toml_lines import as_key, line
from spatial_ops.settings import Scenario
from tests.districts import YEAR

OWN, EARLIER = f"{YEAR}/district.toml", "2024-25/district.toml"


@pytest.fixture
def district(tmp_path):
    for year in ("2024-25", YEAR):
        (tmp_path / year).mkdir()
    return tmp_path


def add(district):
    return add_scenario(district, YEAR, "close", Scenario(level="es", close=["Peña"]), b"unit,school\n", "Close Peña")


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"])
def test_a_scenario_is_added_through_a_link_in_the_files_own_encoding(district, codec):
    real = district / "elsewhere.toml"
    old = 'name = "École"\r\n'.encode(codec)
    real.write_bytes(old)
    (district / OWN).symlink_to(real)
    name = add(district)
    settings = read_settings(district, YEAR, Findings())
    assert (settings.name, list(settings.scenarios[name].close)) == ("École", ["Peña"])
    assert (district / OWN).is_symlink()
    assert real.read_bytes().startswith(old)


@pytest.mark.parametrize(("link", "real"), [(OWN, EARLIER), (EARLIER, OWN), (OWN, "district.toml")])
def test_settings_that_serve_another_year_are_left_alone(district, link, real):
    (district / real).write_text("[levels.es]")
    (district / link).symlink_to(district / real)
    before = sorted(district.rglob("*"))
    with pytest.raises(InputError, match="also serves 2024-25"):
        add(district)
    assert (sorted(district.rglob("*")), (district / OWN).read_text()) == (before, "[levels.es]")


@pytest.mark.parametrize("codec", ["utf-8", "cp932"])
def test_a_name_keeps_its_letters_beside_keys_in_any_script(district, codec):
    old = f'[input]\nencoding = "{codec}"\n[schools.capacities]\n"東小" = 100\n"西小" = 110\n'
    (district / OWN).write_bytes(old.encode(codec))
    name = add_scenario(district, YEAR, "close 東小/São João", Scenario(level="es"), b"unit,school\n", "東小")
    assert [name] == ["close-東小-São-João"] == list(read_settings(district, YEAR, Findings()).scenarios)


def test_any_key_and_value_are_read_back():
    text = "".join(map(chr, range(200))) + "東😀"
    value = {text: [text, 1e-7, True, {}], "": 3, "a.b": 2.0}
    assert tomllib.loads(line(as_key(text), value)) == {text: value}


def replace(district, name, **keys):
    edit = SettingsEdit(district, YEAR)
    save_with_plan(edit, put_scenario(edit, name, Scenario(level="es", **keys), "Again"), b"new")


@pytest.mark.parametrize("codec", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_scenario_is_replaced_where_it_stands_and_every_comment_stays(district, codec):
    def file(*lines):
        return "\r\n".join(['[scenarios."Peña"]', "level='es'  # Ours", *lines, "", "# Nest", "[run]", ""]).encode(
            codec
        )

    (district / OWN).write_bytes(file('close = ["A"]  # Voted', 'students = "later"'))
    replace(district, "Peña", close=["B"])
    assert (district / OWN).read_bytes() == file('close = ["B"]  # Voted', 'plan = { file = "scenarios/Peña.csv" }')
    replace(district, "Peña", close=["東"])
    assert read_settings(district, YEAR, Findings()).scenarios["Peña"].close == ["東"]
    assert [path.name for path in (district / YEAR / "scenarios").iterdir()] == ["Peña.csv"]


@pytest.mark.parametrize(
    "old",
    [
        'scenarios = { old = { level = "ms" } }',
        'scenarios.old.level = "ms"\nname = "Ours"',
        '[scenarios.old]\nlevel\xa0=\xa0"ms"',
    ],
)
def test_a_scenario_is_added_however_the_others_are_written(district, old):
    (district / OWN).write_text(old, "utf-8")
    add(district)
    assert {name: one.level for name, one in SettingsEdit(district, YEAR).settings.scenarios.items()} == {
        "old": "ms",
        "close": "es",
    }


def test_a_scenario_of_every_year_takes_a_plan_but_is_not_made_into_another(district):
    (district / "district.toml").write_text('[scenarios.annex]\nlevel = "es"\ncapacity = { A = 300 }')
    with pytest.raises(InputError, match="for every year"):
        replace(district, "annex", close=["B"])
    assert list((district / YEAR).iterdir()) == []
    replace(district, "annex", capacity={"A": 300})
    assert SettingsEdit(district, YEAR).table("scenarios", "annex") == {"plan": {"file": "scenarios/annex.csv"}}
