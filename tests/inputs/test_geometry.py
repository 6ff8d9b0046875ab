import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from gerrychain import Graph

import spatial_ops
from spatial_ops import InputError
from spatial_ops.plans.dual import to_json
from tests.districts import CRS, ROOT, X0, Y0, YEAR, box, grid, load, warnings_of, write


def polygon(*points):
    return shapely.Polygon([(X0 + x, Y0 + y) for x, y in points])


def district(*shapes):
    units = gpd.GeoDataFrame(
        {"unit": list("abcdefgh"[: len(shapes)]), "students_es": 10, "school_es": "A"}, geometry=list(shapes), crs=CRS
    )
    return units, pd.DataFrame({"school": ["A"], "level": "es", "capacity": 30, "unit": "a"})


def borders(problem):
    return {edge.unit_a + edge.unit_b: edge.length for edge in problem.edges.itertuples()}


def compactness(problem):
    return spatial_ops.read_plan(problem).measures["compactness"]


def test_on_clean_polygons_the_graph_equals_gerrychains(sample_es, tmp_path):
    units = gpd.read_file(ROOT / "data/sample/2025-26/units.geojson").set_index("unit").to_crs("EPSG:32614")
    theirs = Graph.from_geodataframe(units, adjacency="rook").get_nx_graph()
    (tmp_path / "graph.json").write_bytes(to_json(sample_es))
    ours = Graph.from_json(str(tmp_path / "graph.json")).get_nx_graph()
    assert set(map(frozenset, ours.edges)) == set(map(frozenset, theirs.edges))
    for a, b, length in theirs.edges(data="shared_perim"):
        assert ours.edges[a, b]["shared_perim"] == pytest.approx(length)
    for unit, data in theirs.nodes(data=True):
        assert ours.nodes[unit]["area"] == pytest.approx(data["area"])
        assert ours.nodes[unit].get("boundary_perim", 0) == pytest.approx(data.get("boundary_perim", 0), abs=1e-6)


def test_the_saved_graph_reads_back_with_the_same_scores(tmp_path):
    units, schools = grid(4, 3, [0, 11])
    problem = load(tmp_path / "polygons", units, schools)
    (write(tmp_path / "graph", None, schools) / YEAR / "units.json").write_bytes(to_json(problem))
    plan = spatial_ops.read_plan(spatial_ops.load(tmp_path / "graph"))
    assert plan.measures["objective"] == pytest.approx(spatial_ops.read_plan(problem).measures["objective"])
    assert plan.measures["mean_distance_m"] is None


@pytest.mark.parametrize("shift", [0.3, -0.3, 1.9, -1.9])
def test_neighbours_a_hair_apart_or_overlapping(tmp_path, shift):
    problem = load(tmp_path, *district(box(0, 0, 100, 100), box(100 + shift, 0, 200, 100)))
    assert borders(problem) == {"ab": pytest.approx(100, abs=2)}
    assert compactness(problem) == pytest.approx(100 * 4 * np.pi * 20_000 / 600**2, abs=1)
    assert "closed gaps and overlaps under 2 m" in warnings_of(problem)


@pytest.mark.parametrize("how", ["shrunk", "grown", "jittered"])
def test_a_sloppy_grid_has_the_clean_grids_graph(tmp_path, how):
    units, schools = grid(5, 4, [0, 19])
    clean, random = load(tmp_path, units, schools), np.random.default_rng(0)
    if how == "jittered":
        units.geometry = [
            shapely.Polygon(np.array(s.exterior.coords[:-1]) + random.uniform(-0.4, 0.4, (4, 2)))
            for s in units.geometry
        ]
    else:
        units.geometry = units.buffer(0.3 if how == "grown" else -0.3, join_style="mitre")
    sloppy = load(tmp_path, units, schools)
    assert borders(sloppy) == pytest.approx(borders(clean), abs=3)
    assert compactness(sloppy) == pytest.approx(compactness(clean), abs=1.5)


def test_a_thin_notch_in_exact_polygons_stays(tmp_path):
    notched = polygon((100, 0), (200, 0), (200, 100), (101, 100), (100, 50))
    problem = load(tmp_path, *district(polygon((0, 0), (100, 0), (100, 50), (100, 100), (0, 100)), notched))
    assert (borders(problem), problem.warnings) == ({"ab": 50}, ())


def test_a_border_without_shared_vertices(tmp_path):
    problem = load(tmp_path, *district(box(0, 0, 200, 100), box(0, 100, 70, 200), box(70, 100, 200, 200)))
    assert borders(problem) == pytest.approx({"ab": 70, "ac": 130, "bc": 100})
    assert not problem.warnings


def test_a_lake_is_not_swallowed_and_a_wider_tolerance_can_be_set(tmp_path):
    shores = district(box(0, 0, 100, 100), box(110, 0, 210, 100), box(0, 100, 210, 200), box(0, -100, 210, 0))
    assert set(borders(problem := load(tmp_path, *shores))) == {"ac", "ad", "bc", "bd"}
    assert problem.area.sum() == pytest.approx(210 * 300 - 1000)
    assert "ab" in borders(load(tmp_path, *shores, "[geometry]\ntolerance_m = 15"))


def test_a_real_overlap_is_refused_or_trimmed_on_request(tmp_path):
    overlapping = district(box(0, 0, 130, 100), box(100, 0, 200, 100))
    with pytest.raises(InputError, match=r"overlap by more than 2 m: a and b \(3,000 m²\)"):
        load(tmp_path, *overlapping)
    problem = load(tmp_path, *overlapping, '[geometry]\noverlaps = "trim"')
    assert problem.area.sum() == pytest.approx(20_000)
    assert "3,000 m²" in warnings_of(problem)


def test_corner_contact_is_not_adjacency_even_with_a_repeated_vertex(tmp_path):
    first = polygon((0, 0), (100, 0), (100, 100), (100, 100), (0, 100))
    second = polygon((100, 100), (100, 100), (200, 100), (200, 200), (100, 200))
    assert borders(load(tmp_path, *district(first, second, box(100, 0, 200, 100)))) == {"ac": 100, "bc": 100}


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2248", "EPSG:4269"])
def test_every_crs_gives_the_same_scores(tmp_path, crs):
    units, schools = grid(5, 4, [0, 19])
    expected = spatial_ops.read_plan(load(tmp_path / "utm", units, schools)).measures
    write(tmp_path, units.to_crs(crs), None)
    points = gpd.GeoDataFrame(schools.drop(columns="unit"), geometry=units.centroid[[0, 19]].to_numpy(), crs=CRS)
    points.to_crs("EPSG:2263").to_file(tmp_path / YEAR / "schools.gpkg")
    found = spatial_ops.read_plan(spatial_ops.load(tmp_path)).measures
    for measure in ("objective", "compactness", "mean_distance_m"):
        assert found[measure] == pytest.approx(expected[measure], rel=1e-4)


def test_a_missing_crs_is_named_and_can_be_stated(tmp_path):
    units, schools = grid(3, 2, [0, 5])
    bare = units.set_crs(None, allow_override=True)
    with pytest.raises(InputError, match="CRS is missing"):
        load(tmp_path, bare, schools)
    with pytest.raises(InputError, match="CRS is missing or wrong"):
        load(tmp_path, bare.set_crs("EPSG:4326"), schools)
    assert load(tmp_path, bare, schools, f'[units]\ncrs = "{CRS}"').area.sum() == pytest.approx(units.area.sum())


@pytest.mark.parametrize("swapped", ["units", "schools"])
@pytest.mark.parametrize("crs", [CRS, "EPSG:32610", "EPSG:32631"])
def test_swapped_longitude_and_latitude_is_named(tmp_path, swapped, crs):
    units, schools = grid(3, 2, [0, 5])
    units = units.set_crs(crs, allow_override=True)
    x, y = units.centroid[[0, 5]].to_crs("EPSG:4326").get_coordinates().to_numpy().T
    units = units.to_crs("EPSG:4326")
    if swapped == "units":
        units.geometry = units.geometry.transform(lambda xy: xy[:, ::-1])
    else:
        x, y = y, x
    with pytest.raises(InputError, match="swapped"):
        load(tmp_path, units, schools.drop(columns="unit").assign(longitude=x, latitude=y))


def test_invalid_rings_z_values_multipart_and_enclosed_units(tmp_path):
    bow_tie = polygon((100, 0), (200, 100), (200, 0), (100, 100))
    ring, inner = box(0, 0, 100, 100).difference(box(40, 40, 60, 60)), box(40, 40, 60, 60)
    parts = shapely.MultiPolygon([box(0, 100, 50, 150), box(0, 300, 50, 350)])
    problem = load(tmp_path, *district(ring, bow_tie, shapely.force_3d(inner, 12), parts))
    assert borders(problem) == pytest.approx({"ab": 100, "ac": 80, "ad": 50})
    assert problem.area.tolist() == pytest.approx([9600, 5000, 400, 5000])
    assert "invalid rings in 1 polygon" in warnings_of(problem)
    assert "several parts, each counted as one piece: b, d" in warnings_of(problem)


def test_a_ring_that_reprojection_makes_invalid(tmp_path):
    """A straight line in degrees bends in UTM, so a notch that ends just short of it comes to cross it."""
    notched = shapely.Polygon([(-75.2, 39), (-74.8, 39), (-74.8, 39.1), (-75, 39.00001), (-75.2, 39.1)])
    units, schools = district(notched)
    units = units.set_crs("EPSG:4326", allow_override=True)
    assert notched.is_valid
    assert not units.to_crs(CRS).is_valid.all()
    assert load(tmp_path, units, schools).shapes.is_valid.all()


def test_a_unit_that_is_no_polygon_is_an_error_that_names_the_row(tmp_path):
    with pytest.raises(InputError, match="feature 2: the geometry is no polygon"):
        load(tmp_path, *district(box(0, 0, 100, 100), box(100, 0, 200, 100).centroid))


def test_one_unit_over_several_rows(tmp_path):
    units, schools = district(box(0, 0, 100, 100), box(100, 0, 200, 100), box(200, 0, 300, 100))
    exploded = units.assign(unit=list("aba"))
    assert load(tmp_path, exploded, schools).students.tolist() == [10, 10]
    assert "counted once" in warnings_of(load(tmp_path, exploded, schools))
    with pytest.raises(InputError, match="duplicate ids with different counts: a"):
        load(tmp_path, exploded.assign(students_es=[1, 2, 4]), schools)
    touching = units.assign(unit=list("aab"), students_es=[1, 2, 4])
    with pytest.raises(InputError, match="duplicate ids: a"):
        load(tmp_path, touching, schools)
    problem = load(tmp_path, touching, schools, '[units]\nrepeated_rows = "sum"')
    assert (problem.students.tolist(), problem.perimeter.tolist()) == ([3, 4], [600, 400])


def test_islands_are_named_and_bridged_unless_the_user_says_otherwise(tmp_path):
    coast = district(box(0, 0, 100, 100), box(100, 0, 200, 100), box(250, 0, 300, 50))
    problem = load(tmp_path, *coast)
    assert borders(problem) == {"ab": 100, "bc": 0}
    assert "islands: c. Bridged c to b" in warnings_of(problem)
    assert spatial_ops.read_plan(problem).measures["contiguous"]
    assert borders(load(tmp_path, *coast, '[rules]\nbridges = [["c", "a"]]')) == {"ab": 100, "ac": 0}
    apart = load(tmp_path, *coast, '[geometry]\nbridge_islands = false\n[rules]\ndetached = "repair"')
    assert spatial_ops.optimize(apart, effort=0.01).breaches["rule"].tolist() == ["contiguity"]


@pytest.mark.parametrize(
    ("x", "unit", "warning"), [(100, "b", "on a border"), (230, "b", "30 m outside"), (50, "a", "")]
)
def test_a_school_on_a_border_or_just_outside(tmp_path, x, unit, warning):
    units, schools = district(box(0, 0, 100, 100), box(100, 0, 200, 100))
    schools = pd.DataFrame(
        {
            "school": ["A", "X"],
            "level": ["es", "other"],
            "capacity": [9, None],
            "longitude": [X0 + x, None],
            "latitude": [Y0 + 50, None],
        }
    )
    problem = load(tmp_path, units.assign(school_es=[None, "A"]), schools, f'[schools]\ncrs = "{CRS}"')
    assert problem.schools["unit"].tolist() == [unit]
    assert warning in warnings_of(problem)


def test_todays_plan_as_zone_polygons(tmp_path):
    units, schools = district(*(box(100 * n, 0, 100 * n + 100, 100) for n in range(4)))
    schools.loc[1] = ["B", "es", 20, "c"]
    write(tmp_path, units, schools, '[levels.es]\nzones = { file = "zones.shp", school = "SCH" }')
    zones = gpd.GeoDataFrame({"SCH": ["B", "A"]}, geometry=[box(170, -5, 300, 105), box(-5, -5, 170, 105)], crs=CRS)
    zones.to_crs("EPSG:3857").to_file(tmp_path / YEAR / "zones.shp")
    problem = spatial_ops.load(tmp_path)
    assert problem.today.tolist() == [0, 0, 1, -1]
    assert "no one zone covers 90% of 1 unit: b" in warnings_of(problem)


def test_units_with_no_school_and_a_school_outside_its_zone(tmp_path):
    units, schools = grid(5, 2, [0, 4])
    units["school_es"] = ["A", "A", "B", "B", "A", "A", "9999", "B", "B", None]
    with pytest.raises(InputError, match="no_school"):
        load(tmp_path, units, schools)
    problem = load(tmp_path, units, schools, "[units]\nno_school = [9999]\n[rules]\nmax_moved = 0.4")
    today = spatial_ops.read_plan(problem).measures
    assert (today["valid"], today["students_unassigned"]) == (False, units["students_es"][[6, 9]].sum())
    assert "outside its own zone: B" in warnings_of(problem)
    assert spatial_ops.optimize(problem, effort=0.05).measures["valid"]
