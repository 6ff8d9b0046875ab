"""Trips along the streets: against NetworkX, against sums by hand, and against OSRM on a real city."""

import shutil
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError
from spatial_ops.inputs.travel import street_trips
from tests.districts import CRS, X0, Y0, YEAR, square, strip, warnings_of, write

ROW = {"A": (60, 0), "B": (60, 3)}


def line(*xy):
    return shapely.LineString(np.reshape(xy, (-1, 2)) + (X0, Y0))


def with_streets(folder, lines, settings="", district=None, file="streets.gpkg", **columns):
    """By default, of a row of four 1 km blocks, whose middles lie along y = 500."""
    write(folder, *(district or strip([30] * 4, "AABB", **ROW)), f"[streets]\n{settings}")
    gpd.GeoDataFrame(geometry=lines, crs=CRS).assign(**columns).to_file(folder / YEAR / file)
    return spatial_ops.load(folder)


def to(problem, school, column="walk_m"):
    return spatial_ops.trips(problem).query("school == @school")[column].tolist()


@pytest.mark.parametrize("seed", [0, 2])
def test_trips_on_a_grid_with_gaps_and_one_way_streets_are_networkxs(tmp_path, seed, monkeypatch):
    monkeypatch.setattr("spatial_ops.streets.network._JUNCTION_S", 0.0)
    random = np.random.default_rng(seed)
    grid = nx.relabel_nodes(nx.grid_2d_graph(12, 12), lambda node: (250 * node[0], 250 * node[1]))
    is_lesser = {edge: edge[0][1] % 500 == 0 or edge[0][0] % 500 == 0 for edge in grid.edges}
    edges = [edge for edge in grid.edges if not is_lesser[edge] or random.random() > 0.15]
    ways = [random.choice(["", "FT", "TF"]) if is_lesser[edge] else "" for edge in edges]
    limits = random.choice([20, 40, 60], len(edges))
    roads = nx.DiGraph()
    for (a, b), way, limit in zip(edges, ways, limits, strict=True):
        arcs = [(a, b)] * (way != "TF") + [(b, a)] * (way != "FT")
        roads.add_edges_from(arcs, seconds=250 / (0.8 * limit / 3.6))
    lines = [line(*a, *b) for a, b in edges]
    problem = with_streets(tmp_path, lines, district=square(), ONEWAY=ways, speed_kmh=limits)
    middles = list(map(tuple, (problem.unit_xy - (X0, Y0)).round().astype(int)))
    for school, site in zip("ABCD", problem.sites, strict=True):
        walks = nx.shortest_path_length(nx.Graph(edges), target=middles[site])
        drives = nx.shortest_path_length(roads, target=middles[site], weight="seconds")
        assert to(problem, school) == pytest.approx([250 * walks[middle] for middle in middles], abs=0.1)
        assert to(problem, school, "drive_seconds") == pytest.approx([drives[middle] for middle in middles], abs=0.1)


def test_a_place_joins_a_street_midway_and_a_repeated_street_counts_once(tmp_path):
    problem = with_streets(tmp_path, [line(0, 450, 4000, 450)] * 2)
    assert to(problem, "A") == [0, 1000, 2000, 3000]
    assert to(problem, "A", "drive_seconds") == pytest.approx([0, 144, 288, 432])  # At 25 km/h.
    assert spatial_ops.read_plan(problem).measures["mean_travel"] == pytest.approx(72)
    assert problem.warnings == ()


def test_lines_that_nearly_meet_are_joined_and_a_bridge_is_not(tmp_path):
    detour = [line(0, 500, 2000, 500), line(1800, 501, 1800, 1500), line(1801, 1501, 2200, 1500)]
    problem = with_streets(tmp_path, [*detour, line(2200, 1500, 2200, 500), line(2200, 500, 4000, 500)])
    assert to(problem, "A") == pytest.approx([0, 1000, 4000, 5000], abs=4)
    bridge = line(1900, 400, 1900, 600, 2300, 600, 2300, 400)
    assert to(with_streets(tmp_path, [*detour, line(2200, 1500, 2200, 500, 4000, 500), bridge]), "A")[2] > 3990


def test_classes_and_speeds_are_read_as_layers_spell_them(tmp_path):
    lines = [line(0, 500, 1500, 500), line(1500, 500, 4000, 500), line(1500, 500, 1500, 900, 4000, 900, 4000, 500)]
    columns = {"KIND": ["Local", "Interstate", "7"], "SPEED": [25, 55, None]}
    problem = with_streets(tmp_path, lines, 'class = "KIND"', **columns)
    assert '"7" is not understood, on 1 line' in warnings_of(problem) and "were taken as mph" in warnings_of(problem)
    assert to(problem, "B")[0] == pytest.approx(1000 + 400 + 2000)  # To where the path comes nearest.
    stated = 'class = "KIND"\nclasses = { 7 = "path", Interstate = "motorway" }\nspeed_unit = "mph"'
    problem = with_streets(tmp_path, lines, stated, **columns)
    assert problem.warnings == ()
    assert to(problem, "B", "drive_seconds")[0] == pytest.approx((1000 / 25 + 2000 / 55) / 0.8 * 2.23694, abs=0.1)


def osm_file(path, ways, **tags_of_nodes):
    """Each way is its tags and its points. A node's tags go by its name, such as n1500_500."""
    points = list(dict.fromkeys(point for _, own in ways for point in own))
    degrees = gpd.GeoSeries(shapely.points(np.array(points) + (X0, Y0)), crs=CRS).to_crs(4326)

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    nodes = [
        f'<node id="{-number}" lon="{at.x:.7f}" lat="{at.y:.7f}">{tagged(tags_of_nodes.get(f"n{x}_{y}", {}))}</node>'
        for number, ((x, y), at) in enumerate(zip(points, degrees, strict=True), 1)
    ]
    refs = ["".join(f'<nd ref="{-1 - points.index(point)}"/>' for point in own) for _, own in ways]
    lines = [f'<way id="{number + 1}">{refs[number]}{tagged(tags)}</way>' for number, (tags, _) in enumerate(ways)]
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(nodes + lines)}</osm>')


def test_an_extract_is_found_by_init_cut_to_the_district_and_read_by_its_tags(tmp_path, capsys):
    write(tmp_path, *strip([30] * 4, "AABB", **ROW))
    (tmp_path / "district.toml").unlink()
    main_road = [(0, 500), (1000, 500), (1200, 500), (2000, 500), (4000, 500)]
    ways = [
        ({"highway": "residential", "name": "High Street", "maxspeed": "45"}, main_road),
        ({"highway": "residential", "maxspeed": "45"}, [(1000, 500), (1000, 1500), (2000, 1500), (2000, 500)]),
        ({"highway": "proposed"}, [(0, 500), (4000, 500)]),
        ({"highway": "primary", "name": "Far Away"}, [(90_000, 0), (91_000, 0)]),
    ]
    osm_file(tmp_path / YEAR / "county.osm", ways, n1200_500={"barrier": "bollard"})
    assert main(["init", str(tmp_path)]) == 0
    assert '[streets]\nfile = "county.osm"' in (tmp_path / "district.toml").read_text()
    assert main(["trips", str(tmp_path), "--out", str(tmp_path / "trips.csv")]) == 0
    assert "OpenStreetMap contributors" in capsys.readouterr().err
    trips = pd.read_csv(tmp_path / "trips.csv").set_index(["unit", "school"])
    assert trips.loc["u0", "B"].to_dict() == pytest.approx({"drive_seconds": 500 + 2 * 0.7, "walk_m": 3000}, abs=0.2)
    assert {*spatial_ops.load(tmp_path).streets["name"]} == {"High Street", ""}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([line(0, 500, 1600, 500)], r"stop short of the district: .* 500 m of 1 unit with students \(u3\) and B"),
        (
            [line(0, 500, 1900, 500), line(2100, 500, 4000, 500)],
            r"in pieces: .* 2 units with students \(u2, u3\) and B",
        ),
    ],
)
def test_where_the_streets_give_no_trip_it_is_named_and_estimated(tmp_path, lines, message):
    problem = with_streets(tmp_path, lines)
    assert pd.Series(warnings_of(problem)).str.contains(message).all(), warnings_of(problem)
    assert to(problem, "B") == pytest.approx([3000, 2000, 1000, 0])
    assert spatial_ops.Plan(problem, np.array([0, 1, 1, 1])).measures["students_with_estimated_trip"] >= 30


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        ([line(90_000, 0, 91_000, 0)], "", "nothing in it lies near the units"),
        ([line(0, 500, 4000, 500).buffer(5)], "", "the streets need lines"),
        ([line(0, 500, 4000, 500)], 'speed = "LIMIT"', r"column LIMIT: there is no such column.*\[streets\] speed"),
        ([line(0, 500, 4000, 500)], 'classes = { a = "motorwy" }', 'Did you mean "motorway"'),
        ([line(0, 500, 4000, 500)], 'clas = "x"', 'Did you mean "class"'),
        ([line(0, 500, 4000, 500)], 'class = "k"\nclasses = { a = "footway" }', "no street .* that a car may use"),
        ([line(0, 500, 4000, 500)], 'file = "fake.osm"', "it cannot be read"),
    ],
)
def test_streets_that_cannot_serve_are_refused(tmp_path, lines, settings, message):
    (tmp_path / YEAR).mkdir()
    (tmp_path / YEAR / "fake.osm").write_text("<OGRVRTDataSource></OGRVRTDataSource><osm>")
    with pytest.raises(InputError, match=message):
        with_streets(tmp_path, lines, settings, k=["a"])


def test_rules_scenarios_and_a_users_own_table_all_take_the_streets(tmp_path):
    zigzag = [line(0, 500, 1000, 500, 1000, 900, 1200, 900, 1200, 500, 4000, 500)]
    scenario = '[scenarios.new]\nlevel = "es"\nopen = [{ school = "N", capacity = 30, unit = "u1" }]\n'
    problem = with_streets(tmp_path, zigzag, f"{scenario}[rules]\nmax_distance_m = 1500")
    (breach,) = spatial_ops.read_plan(problem).breaches.itertuples()
    assert (breach.place, breach.amount) == ("u1", 300)
    assert to(spatial_ops.with_scenario(problem, "new"), "N") == [1800, 0, 1000, 2000]
    assert {*spatial_ops.trips(problem)["school"]} == {"A", "B"}
    (tmp_path / YEAR / "own.csv").write_text("unit,A,B\nu0,1,9\nu1,3,5\nu2,5,3\nu3,9,1")
    own = with_streets(tmp_path, zigzag, '[levels.es]\ntravel = { file = "own.csv", measure = "minutes" }')
    assert spatial_ops.read_plan(own).measures["mean_travel"] == 2


def test_a_unit_starts_where_its_students_live_and_a_lone_home_is_blurred_however_many_live_there(tmp_path):
    units, schools = strip([30] * 4, "AABB", **ROW)
    xs = [1110, 1130, 1150, 1170, 1310, 1330, *[2034] * 5, 500, 3500]
    (tmp_path / YEAR).mkdir()
    homes = gpd.GeoDataFrame({"grade": ["K"] * len(xs)}, geometry=[line(x, 500, x, 501).centroid for x in xs], crs=CRS)
    homes.to_file(tmp_path / YEAR / "homes.gpkg")
    district = units.drop(columns="students_es"), schools
    problem = with_streets(
        tmp_path, [line(0, 500, 4000, 500)], '[students]\nfile = "homes.gpkg"\n[levels.es]', district
    )
    assert to(problem, "A") == pytest.approx([0, 700, 1500, 3000], abs=0.1)


def test_trips_are_made_again_only_when_their_inputs_change(tmp_path, monkeypatch):
    monkeypatch.setenv("REZONE_CACHE", str(tmp_path / "cache"))
    searches = []
    over = street_trips._over
    monkeypatch.setattr(street_trips, "_over", lambda *given: searches.append(1) or over(*given))
    folder = tmp_path / "d"
    first = to(with_streets(folder, [line(0, 500, 4000, 500)]), "B")
    write(folder, *strip([40] * 4, "ABBB", A=(70, 0), B=(90, 3)), "[streets]")
    assert (to(spatial_ops.load(folder), "B"), len(searches)) == (first, 2)
    write(folder, *strip([40] * 4, "ABBB", A=(70, 0), B=(90, 2)), "[streets]")
    assert to(spatial_ops.load(folder), "B") == [2000, 1000, 0, 1000]
    results = list((tmp_path / "cache").rglob("result.pickle"))
    assert results
    for path in results:
        path.write_bytes(b"damaged")
    assert (
        to(with_streets(folder, list(map(shapely.LineString, pairwise(line(0, 9, 9, 500, 4000, 500).coords)))), "B")
        == first
    )


def test_in_porto_alegre_the_trips_are_osrms_and_a_shapefile_gives_the_same_walks(real_districts, tmp_path):
    city = shutil.copytree(real_districts / "porto-alegre", tmp_path / "city", copy_function=shutil.copyfile)
    (city / YEAR).chmod(0o755)
    (city / "district.toml").write_text("[streets]")
    problem = spatial_ops.load(city)
    inhabited = problem.students > 0
    is_tested = inhabited[:, None] & (problem.straight_lines >= 300) & (problem.straight_lines <= 5000)
    aims = {"walk_m": (problem.walks, 0.10, 0.97, 0.98), "drive_seconds": (problem.routes, 0.12, 0.90, 0.94)}
    for name, (ours, within, share, same_nearest) in aims.items():
        osrm = pd.read_csv(city / f"osrm_{name}.csv", index_col=0).loc[problem.unit_ids, problem.school_ids].to_numpy()
        ratios = ours.trips[is_tested] / osrm[is_tested]
        assert abs(np.median(ratios) - 1) < 0.05 and np.mean(abs(ratios - 1) <= within) >= share
        assert np.mean((ours.trips.argmin(axis=1) == osrm.argmin(axis=1))[inhabited]) >= same_nearest
    lines = pyogrio.read_dataframe(city / YEAR / "streets.osm.pbf", "lines", where="highway IS NOT NULL")
    for key in ("foot", "access"):
        lines[key] = lines["other_tags"].str.extract(f'"{key}"=>"([^"]*)"')
    lines[["highway", "foot", "access", "geometry"]].to_crs(31982).to_file(city / YEAR / "centre.shp")
    (city / "district.toml").write_text('[streets]\nfile = "centre.shp"')
    ratios = spatial_ops.load(city).walks.trips[is_tested] / problem.walks.trips[is_tested]
    assert np.mean(abs(ratios - 1) < 0.01) > 0.97
