import pytest

from spatial_ops.findings import Findings, InputError
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.onboarding.new_scenario import add_scenario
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
