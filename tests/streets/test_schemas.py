"""Each schema's own words, on one street that has a detour: 3 km and 433 s over it, and 5 km and 720 s around."""

import json
import re

import geopandas as gpd
import osmium
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError
from tests.districts import CRS, YEAR, strip, warnings_of, write
from tests.streets.test_trips import ROW, line, osm_file, to, with_streets

POINTS = [[(0, 500), (1000, 500)], [(1000, 500), (1500, 500), (2000, 500)], [(2000, 500), (4000, 500)]]
POINTS.append([(1000, 500), (1000, 1500), (2000, 1500), (2000, 500)])
LINES = [line(*points) for points in POINTS]
OPEN, SHUT, ON_FOOT = (433, 3000), (720, 5000), (720, 3000)


def but(usual, own):
    return [usual, own, usual, usual]


def trip(problem):
    return pytest.approx((to(problem, "B", "drive_seconds")[0], to(problem, "B")[0]), abs=2)


@pytest.mark.parametrize(
    ("columns", "expected", "warning"),
    [
        ({"ROAD_TYPE": but("Street", "Road")}, OPEN, ""),
        ({"CLASS": but("Local St", "Rail Trail")}, ON_FOOT, '"Rail Trail" is taken to be for walkers only'),
        ({"CLASS": but("Local St", "Railroad")}, SHUT, '"Railroad" is left out'),
        ({"CLASS": but("Local St", "Guardrail")}, OPEN, '"Guardrail" is not understood'),
        ({"CLASS": but("Local St", "State Highway")}, (345, 3000), "may be a freeway"),
        ({"RoadClass": but("Local", "Primary")}, (329, 5000), '"Primary" is taken to be for cars only'),
        ({"RoadClass": but("Local", "Primary"), "NGUID": "x"}, (329, 5000), ""),
        ({"RoadClass": "Local", "NGUID": "x", "Effective": but("1899-12-30", "2031-01-01")}, SHUT, "not in use"),
        ({"MTFCC": but("S1400", "H3010")}, SHUT, ""),
        ({"MTFCC": but("S1400", "S1820")}, ON_FOOT, ""),
        ({"osm_id": 1, "type": but("residential", "footway")}, ON_FOOT, ""),
        ({"osm_id": 1, "fclass": "residential", "oneway": but("B", "T"), "maxspeed": 0}, ON_FOOT, ""),
        ({"osm_id": 1, "highway": but("residential", None)}, SHUT, ""),
        ({"osmid": 1, "highway": but("residential", "['unclassified', 'tertiary']")}, OPEN, ""),
        ({"osmid": 1, "highway": but("residential", "['residential', 'steps']")}, ON_FOOT, ""),
        ({"CLASS": "Local St", "HIGHWAY": but(None, "SR 7"), "SPEED": 30}, (281, 3000), "taken as mph"),
        ({"ONEWAY": but(None, "T")}, ON_FOOT, "Esri's direction"),
        ({"ONEWAY": but("F", "T")}, OPEN, "false or true"),
        ({"STATUS": but("Built", "Paper Street")}, SHUT, "left out as not built"),
        ({"STATUS": but("Open", "Not Open")}, SHUT, "left out as not built"),
        ({"MTFCC": but("S1400", "S1740")}, ON_FOOT, ""),
        ({"MTFCC": but("S1400", "S1630")}, (369, 5000), ""),
        ({"STATUS": but("Built", "P")}, OPEN, '"P" is taken as built'),
    ],
)
def test_a_layer_is_read_by_its_schema_and_nothing_else_is_shut_in_silence(tmp_path, columns, expected, warning):
    problem = with_streets(tmp_path, LINES, **columns)
    assert expected == trip(problem)
    assert warning in warnings_of(problem) and bool(warning) == bool(problem.warnings)


def test_the_settings_answer_each_doubt(tmp_path):
    columns = {"CLASS": but("L", "Trail"), "ONEWAY": but(None, "T"), "STATUS": but("B", "P")}
    known = 'classes = { L = "residential", Trail = "residential" }\ndirections = { T = "with" }\n'
    for more, expected in (("unbuilt = []", OPEN), ('unbuilt = ["p"]', SHUT), ('status = ""', OPEN)):
        problem = with_streets(tmp_path, LINES, known + more, **columns)
        assert (expected, ()) == (trip(problem), problem.warnings)


def test_a_name_comes_whole_or_in_parts_and_a_digit_makes_another_column(tmp_path):
    def names(**columns):
        return {*with_streets(tmp_path, LINES, **columns).streets["name"]}

    assert names(name="High St", name_1="Route 9") == {"High St"}
    assert names(St_PreDir=but(None, "North"), St_Name="Oak", St_PosTyp="Way") == {"Oak Way", "North Oak Way"}
    assert names(osmid=1, highway="service", name="['Mill Rd', 'Old Mill Rd']") == {"Mill Rd"}
    with pytest.raises(InputError, match="could be in column FULLNAME, or in column FULL_NAME"):
        names(FULLNAME="A St", FULL_NAME="B St")


def extract(folder, tags=None, edit=lambda text: text, **nodes):
    write(folder, *strip([30] * 4, "AABB", **ROW), "[streets]")
    path = folder / YEAR / "streets.osm"
    tagged = [{"highway": "residential"} | own for own in but({}, tags or {})]
    osm_file(path, list(zip(tagged, POINTS, strict=True)), **nodes)
    path.write_text(edit(path.read_text()))
    return spatial_ops.load(folder)


@pytest.mark.parametrize(
    ("tags", "node", "expected"),
    [
        ({"highway": "cycleway"}, {}, ON_FOOT),
        ({"highway": "steps", "access": "yes"}, {}, ON_FOOT),
        ({"highway": "footway", "access": "yes"}, {}, ON_FOOT),
        ({"highway": "primary", "motorroad": "yes"}, {}, (345, 5000)),
        ({"highway": "motorway", "oneway": "reversible", "access": "yes"}, {}, SHUT),
        ({"motor_vehicle:forward": "no"}, {}, ON_FOOT),
        ({"highway": "service", "service": "emergency_access"}, {}, ON_FOOT),
        ({"access": "military"}, {}, SHUT),
        ({"access": "private;delivery", "foot": "yes"}, {}, ON_FOOT),
        ({}, {"barrier": "gate", "locked": "yes"}, SHUT),
        ({}, {"barrier": "gate"}, OPEN),
    ],
)
def test_openstreetmaps_tags(tmp_path, tags, node, expected):
    assert expected == trip(extract(tmp_path, tags, n1500_500=node))


def ways_first(text):
    nodes = re.findall("<node.*?</node>", text)
    return text.replace("".join(nodes), "").replace("</osm>", "".join(nodes[::-1]) + "</osm>")


def with_places_in_ways(text):
    for ref, place in re.findall(r'<node id="(\S+)" (.*?)>', text):
        text = text.replace(f'<nd ref="{ref}"', f'<nd ref="{ref}" {place}')
    return re.sub("<node.*?</node>", "", text)


def with_real_ids(text):
    return re.sub(r'(id|ref)="-', r'\1="', text)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda text: ways_first(with_real_ids(text)), OPEN),
        (with_places_in_ways, OPEN),
        (lambda text: text.replace('<way id="2"', "<way action='delete' id='2'"), SHUT),
        (lambda text: re.sub('<node id="3".*?</node>', "", with_real_ids(text)), SHUT),
    ],
)
def test_an_extract_as_overpass_josm_or_a_clip_writes_it(tmp_path, edit, expected):
    assert expected == trip(extract(tmp_path, edit=edit))


def test_a_pbf_in_any_order_is_read_and_a_faulty_extract_gets_its_true_cause(tmp_path):
    extract(tmp_path, edit=lambda text: ways_first(with_real_ids(text)))
    with osmium.SimpleWriter(tmp_path / YEAR / "county.osm.pbf") as writer:
        osmium.apply(tmp_path / YEAR / "streets.osm", writer)
    (tmp_path / "district.toml").write_text('[streets]\nfile = "county.osm.pbf"')
    assert trip(spatial_ops.load(tmp_path)) == OPEN
    with pytest.raises(InputError, match="no street whose nodes have places"):
        extract(tmp_path, edit=lambda text: re.sub("<node.*?</node>", "", text))
    with pytest.raises(InputError, match="Overpass stopped"):
        extract(tmp_path, edit=lambda text: text.replace("</osm>", "<remark> runtime error: timeout</remark></osm>"))


def test_a_home_on_a_private_road_walks_out_along_it(tmp_path):
    lines = [line(0, 900, 4000, 900, 4000, 500, 3500, 500), line(500, 500, 500, 0, 0, 0, 0, 900)]
    problem = with_streets(tmp_path, lines, highway="residential", access=[None, "private"])
    assert to(problem, "B")[0] == pytest.approx(1900 + 4900)


def overture(folder, **columns):
    write(folder, *strip([30] * 4, "AABB", **ROW), "[streets]")
    path = folder / YEAR / "streets.parquet"
    usual = {"subtype": "road", "class": "residential", "connectors": [[{"connector_id": "c", "at": 0.0}]] * 4}
    names = [{"primary": "High Street", "rules": [{"variant": "short", "value": "High St"}]}] * 4
    gpd.GeoDataFrame(usual | {"names": names} | columns, geometry=LINES, crs=CRS).to_parquet(path)
    return spatial_ops.load(folder)


def denied(**when):
    return {"access_restrictions": but(None, [{"access_type": "denied", "when": when}])}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"subtype": but("road", "rail"), "class": but("residential", "unknown")}, SHUT),
        (denied(heading="backward"), OPEN),
        (denied(heading="forward"), ON_FOOT),
        (denied(mode=["foot"]), (433, 5000)),
        (denied(during="Su 09:00-12:00"), OPEN),
        ({"road_flags": but(None, [{"values": ["is_under_construction"], "between": [0.4, 0.6]}])}, SHUT),
        ({"speed_limits": but(None, [{"max_speed": {"value": 45, "unit": "km/h"}, "between": [0, 0.5]}])}, (411, 3000)),
    ],
)
def test_overtures_nested_rules(tmp_path, columns, expected):
    problem = overture(tmp_path, **columns)
    assert expected == trip(problem)
    assert ({*problem.streets["name"]}, problem.warnings) == ({"High Street"}, ())


def test_a_list_that_repeats_a_long_text_is_refused_before_it_is_unpacked(tmp_path):
    write(tmp_path, *strip([30] * 4, "AABB", **ROW), "[streets]")
    repeated = pa.DictionaryArray.from_arrays([0] * 100_000, ["x" * 100_000])
    table = pa.table({"names": pa.ListArray.from_arrays([0, 100_000], repeated)})
    pq.write_table(table, tmp_path / YEAR / "streets.parquet", store_schema=False)
    with pytest.raises(InputError, match="when unpacked"):
        spatial_ops.load(tmp_path)


# A street over u0 and u1, and a road that crosses it on its way from a far junction to u3.
CROSSING = [line(0, 500, 1000, 500), line(1000, 500, 1500, 500, 1500, 2000, 1000, 2000)]
CROSSING += [line(1000, 2000, 1000, 500), line(1000, 500, 1000, 0, 3500, 0), line(3500, 0, 3500, 500)]


@pytest.mark.parametrize(
    ("columns", "metres"),
    [
        ({}, 4000),
        ({"F_ZLEV": [0, 0, 0, 1, 0], "T_ZLEV": [0, 0, 1, 0, None]}, 8000),
        ({"LEVEL": [0, 0, 1, 1, 0]}, 8000),
        ({"MTFCC": ["S1400", "S1400", "S1100", "S1100", "S1630"]}, 8000),
    ],
)
def test_lines_at_different_levels_cross_without_meeting(tmp_path, columns, metres):
    problem = with_streets(tmp_path, CROSSING, "speed_unit = 'km/h'", SPEED=45, **columns)
    assert to(problem, "B", "drive_seconds")[0] == pytest.approx(metres / 10, abs=1)


def test_init_drafts_the_classes_and_check_gives_the_kilometres(tmp_path, capsys):
    classes = ["Local St", "Trail", "Z9", "Railroad"]
    with_streets(tmp_path, LINES, CLASS=classes, SPEED=30)
    (tmp_path / "district.toml").unlink()
    assert main(["init", str(tmp_path)]) == 0
    draft = (tmp_path / "district.toml").read_text()
    assert '"Trail" = "path"  # CHECK: walkers only' in draft and '# "Z9" = "residential"  # FILL IN' in draft
    assert 'speed_unit = "mph"  # CHECK' in draft
    capsys.readouterr()
    assert main(["check", str(tmp_path), "--json", "--layer", str(tmp_path / "places.gpkg")]) == 0
    found = json.loads(capsys.readouterr().out)
    (usage,) = found["streets"]
    assert (usage["driven_km"], usage["walked_km"], usage["left_out_by_class"]) == (3, 4, {"Railroad": 3})
    assert any('"Z9" is not understood' in warning for warning in found["warnings"])
