import numpy as np
import pytest

import spatial_ops
from spatial_ops.plans.places import place_in_words, street_map
from spatial_ops.report.labels import Labeller
from spatial_ops.report.street_layer import street_layer
from tests.districts import X0, Y0, square
from tests.streets.test_trips import line, with_streets


@pytest.fixture
def town(tmp_path):
    """Streets run north along each border of `square`, and east along the middle of each row."""
    north = {f"N{number}": line(500 * number, 0, 500 * number, 3000) for number in range(7)}
    east = {f"E{row}": line(*(at for x in range(0, 3001, 500) for at in (x, 250 + 500 * row))) for row in range(6)}
    streets = north | east | {"Short Close": line(700, 250, 700, 420)}
    classes = ["arterial" if name == "N3" else "local" for name in streets]
    return with_streets(tmp_path, list(streets.values()), district=square(), name=list(streets), roadclass=classes)


def test_units_are_placed_by_the_streets_around_and_in_them(town):
    def words(*units):
        return place_in_words(town, town.unit_ids.get_indexer(units))

    assert words("U12") == "between N3 and N2, around E1"
    assert words("U01", "U00") == "between N0 and N2, around E0"
    assert words("U00", "U22", "U55").count("; and ") == 2 and words("U00", "U22", "U55").endswith("in 1 other place")


def test_a_zone_lists_its_streets_and_marks_those_that_it_shares(town):
    streets = spatial_ops.read_plan(town).streets.query("school == 'A'")
    assert dict(zip(streets["street"], streets["is_split"], strict=True)) == {
        **dict.fromkeys(["E0", "E1", "E2", "N0", "N1", "N2", "N3"], True),
        "Short Close": False,
    }


def test_a_closer_view_has_more_streets_and_their_names(town):
    def view(scale, pixels):
        return street_map(town).view(np.array([X0 - 50, Y0 + 3050.0]), scale, 1.1 * pixels, 1.1 * pixels)

    assert {*view(0.03, 90).names} < {*view(0.3, 900).names} == {*town.streets["name"]}
    assert view(0.03, 90).names[0] == "N3"
    names = street_layer(view(0.3, 900), Labeller(900, 900, 11, []), 11)["names"]
    assert {(name["text"][0], abs(name["degrees"])) for name in names} == {("N", 90), ("E", 0)}
