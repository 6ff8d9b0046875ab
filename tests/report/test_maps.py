import numpy as np
import pytest
import shapely

from spatial_ops import Plan, load, read_plan
from spatial_ops.accounts.account import Account
from spatial_ops.graph.dissolving import Outlines
from spatial_ops.report import layers, maps
from spatial_ops.report.colours import COLOURS, colours
from spatial_ops.report.viewport import Viewport
from tests import districts
from tests.districts import X0, Y0, square, strip


def atlas_of(problem):
    return maps.Atlas(problem, Outlines(problem.shapes.to_numpy()))


def greys_of(plan, palette):
    """By unit, from 0 to 255, as a printer makes them."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in COLOURS])
    return (rgb @ (0.299, 0.587, 0.114))[plan.assignment["school"].map(palette)]


def assert_neighbours_differ_in_grey(plans):
    for plan, palette in zip(plans, colours(plans), strict=True):
        a, b = plan.problem.graph.a, plan.problem.graph.b
        greys = greys_of(plan, palette)
        assert (abs(greys[a] - greys[b])[plan.zone[a] != plan.zone[b]] > 10).all()


def test_neighbouring_zones_differ_in_grey_and_a_dozen_schools_have_a_colour_each(sample_es):
    plans = [read_plan(sample_es, name) for name in ("existing", "committee")]
    assert_neighbours_differ_in_grey(plans)
    today, committee = colours(plans)
    assert today == committee and len({*today.values()}) == 12
    scrambled = Plan(sample_es, np.random.default_rng(0).integers(0, 12, len(sample_es.units)))
    assert len({*colours([scrambled])[0].values()}) == 12


@pytest.mark.parametrize("district", ["loudoun", "fairfax"])
def test_so_do_those_of_a_county(real_districts, district):
    assert_neighbours_differ_in_grey([read_plan(load(real_districts / district, level="es"))])


@pytest.mark.parametrize("most_units", [1000, 100])
def test_a_large_district_is_drawn_by_zone_with_the_same_moves(sample_es, monkeypatch, most_units):
    monkeypatch.setattr(maps, "_MOST_UNITS", most_units)
    plan = read_plan(sample_es, "committee")
    atlas = atlas_of(sample_es)
    drawn = atlas.whole(plan, colours([plan])[0], by_unit=True)
    expected = (len(sample_es.units), 0) if most_units == 1000 else (0, len(sample_es.schools))
    assert (len(drawn.units), len(drawn.areas)) == expected
    rings = [np.array(ring.split(), float).reshape(-1, 2) for ring in drawn.moving.replace("M", "").split("Z")[:-1]]
    hatched = sum(shapely.Polygon(ring).area for ring in rings) / atlas.view.scale**2
    assert hatched == pytest.approx(sample_es.area[plan.zone != sample_es.today].sum(), rel=0.02)


def test_every_patch_has_its_flows_number_and_every_school_its_name(tmp_path):
    problem = districts.load(tmp_path, *square())
    moved = {"U02": "B", "U22": "B", "U30": "A"}
    zone = problem.today.copy()
    zone[problem.unit_ids.get_indexer(list(moved))] = problem.school_ids.get_indexer(list(moved.values()))
    plan = Plan(problem, zone)
    flows = dict(enumerate(Account(plan).flows, 1))
    drawn = atlas_of(problem).of_plan(plan, colours([plan])[0], flows, maps.CLOSE)
    shapes = dict(zip(problem.unit_ids, drawn.view.shapes(problem.shapes.to_numpy()), strict=True))
    numbered = {
        unit: one.number for one in drawn.badges for unit in shapes if shapes[unit].contains(shapely.Point(one.to))
    }
    assert numbered == {"U02": 1, "U22": 1, "U30": 2}
    assert {label.text for label in drawn.labels} == {"Alder", "Birch", "Cedar", "Damson"}


def test_a_detached_piece_is_tied_to_its_school(tmp_path):
    problem = districts.load(tmp_path, *strip([50, 50, 50], "ABA", A=(90, 0), B=(60, 1)))
    view = Viewport(np.array([X0, Y0 + 1000]), 1.0, 3000, 1000)
    assert layers.tethers(view, read_plan(problem)) == [(0, [2500, 500, 500, 500])]


@pytest.mark.parametrize(
    ("metres", "in_miles", "bar"),
    [(3600, False, (139, "500 m")), (16000, False, (125, "2 km")), (16000, True, (201, "2 mi"))],
)
def test_the_scale_bar_is_a_round_length_in_the_users_measure(metres, in_miles, bar):
    assert layers.scale_bar(Viewport(np.zeros(2), 1000 / metres, 1000, 600), in_miles) == bar
