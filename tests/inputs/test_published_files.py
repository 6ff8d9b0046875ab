"""Files as districts and the census publish them: too wide, split up, and spelt in several ways."""

import json

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import spatial_ops
from spatial_ops import InputError
from tests.districts import CRS, TODAY, YEAR, blocks, load, rezone, square, students_of, warnings_of, write


def today_in(folder, level="es"):
    return students_of(spatial_ops.read_plan(spatial_ops.load(folder, level=level)))


def with_coordinates(units, schools):
    points = units.set_index("unit").centroid[schools["unit"]].to_crs("EPSG:4326")
    return schools.drop(columns="unit").assign(longitude=points.x.to_numpy(), latitude=points.y.to_numpy())


def with_middle(units, schools):
    schools.loc[4] = ["M", "West MS", "ms", 180, "U20"]
    schools.loc[5] = ["N", "East MS", "ms", 180, "U25"]
    return units.assign(students_ms=10, school_ms=["M", "M", "M", "N", "N", "N"] * 6), schools


def test_a_countys_schools_are_one_error_and_where_mends_it(tmp_path):
    units, schools = square()
    schools = with_coordinates(units, schools).assign(COUNTY="005")
    far = schools.loc[[0] * 112].assign(school=range(112), name=None, longitude=-76.0, COUNTY="007")
    with pytest.raises(InputError, match=r"112 schools .* lie outside every unit.*\[schools\] where") as caught:
        load(tmp_path, units, pd.concat([schools, far]))
    assert len(caught.value.findings) == 1
    for settings in ("where = { county = 5 }", 'without_zone = "leave_out"'):
        assert len(load(tmp_path, units, pd.concat([schools, far]), f"[schools]\n{settings}").schools) == 4
    with pytest.raises(InputError, match="keeps no row: COUNTY has 005"):
        load(tmp_path, units, schools, '[schools]\nwhere = { COUNTY = "9" }')


def test_a_census_table_of_the_whole_county(tmp_path):
    units, schools = square()
    geoids = dict(zip(units["unit"], (f"060371011001{number:03}" for number in range(36)), strict=True))
    settings = '[counts]\nfile = "p12.csv"\nid = "GEO_ID"\n[levels.es]\nstudents = "P12"'
    write(tmp_path, units.replace({"unit": geoids}), schools.replace({"unit": geoids}), settings)
    rows = [f"1000000US060371011001{number:03},{20 + number % 7}" for number in range(76)]
    (tmp_path / YEAR / "p12.csv").write_text("\n".join(["GEO_ID,P12", "Geography,!!Total", *rows]))
    assert today_in(tmp_path) == TODAY
    assert "left out 40 rows for units" in warnings_of(spatial_ops.load(tmp_path))


def test_where_on_the_units_leaves_their_rows_out_of_other_files_too(tmp_path):
    units, schools = square()
    settings = (
        '[units]\nwhere = { school_es = ["A", "B"] }\n[schools]\nleave_out = ["C", "D"]\n[counts]\nfile = "n.csv"'
    )
    write(tmp_path, units.drop(columns="students_es"), schools, settings)
    units[["unit", "students_es"]].to_csv(tmp_path / YEAR / "n.csv", index=False)
    assert (today_in(tmp_path), spatial_ops.load(tmp_path).warnings) == ({"A": 201, "B": 207}, ())


def test_students_with_no_geometry_are_counted_and_reported(tmp_path):
    units, schools = square()
    unmatched = gpd.GeoDataFrame({"unit": ["unmatched"], "students_es": [41]}, geometry=[None], crs=CRS)
    problem = load(tmp_path, pd.concat([units, unmatched], ignore_index=True), schools)
    assert problem.students.sum() == 825
    assert "41 students are in rows with no geometry" in warnings_of(problem)


def test_seats_from_a_table_from_the_settings_and_under_other_names(tmp_path):
    units, schools = square()
    settings = """[schools]
        aliases = { "Alder Elem" = "A", "Birch ES" = "Birchwood", Ceder = "Cedar ES" }
        seats = { file = "seats.csv", capacity = "SRC" }
        capacities = { "Damson ES" = 400 }"""
    write(tmp_path, units.replace({"school_es": {"C": "Ceder"}}), schools.drop(columns="capacity"), settings)
    rows = "NAME,SRC\nAlder Elem,100\nBirchwood,200\ncedar es,300\nD,1\nSome High,900\n"
    (tmp_path / YEAR / "seats.csv").write_text(rows)
    assert spatial_ops.load(tmp_path).capacity.tolist() == [100, 200, 300, 400]
    assert today_in(tmp_path) == TODAY
    (tmp_path / YEAR / "seats.csv").write_text(rows + "A,150\n")
    with pytest.raises(InputError, match="different figures for Alder ES"):
        spatial_ops.load(tmp_path)


def test_without_a_level_column_plans_and_names_tell(tmp_path):
    units, schools = with_middle(*square())
    schools["name"] = ["Alder", "Birch", "Middle Creek", "Damson", "West", "East"]
    schools.loc[6] = ["E", "Elm Elementary School", "", 100, "U22"]
    schools.loc[7] = ["X", "Bus depot", "", 1, "U23"]
    schools.loc[8] = ["Z", "Closed ES", "", 0, "U33"]
    problem = load(tmp_path, units, schools.drop(columns="level"))
    assert problem.school_ids.tolist() == [*"ABCDE"]
    assert "left out Bus depot" in warnings_of(problem)
    assert "no zone today and no seats: Closed ES" in warnings_of(problem)
    assert today_in(tmp_path, "ms") == {"M": 180, "N": 180}


def test_a_k8_schools_seats_count_once(tmp_path):
    units, schools = with_middle(*square())
    schools.loc[0, ["level", "capacity"]] = ["K-8", 390]
    names = '[levels.ms]\nnames = ["K-8"]\n[levels.es]\nnames = ["K-8"]\n'

    def at_both(settings):
        write(tmp_path, units.replace({"school_ms": {"M": "A"}}), schools.drop(4), names + settings)
        plans = [spatial_ops.read_plan(spatial_ops.load(tmp_path, level=level)) for level in ("es", "ms")]
        return pd.DataFrame([plan.zones.loc[0] for plan in plans])

    shared = at_both("")
    assert shared["capacity"].sum() == pytest.approx(390)
    assert shared["utilisation"].tolist() == pytest.approx([381 / 390] * 2)
    assert at_both("capacities = { A = 250 }")["capacity"].tolist() == [250, 140]
    with pytest.raises(InputError, match="claim 400 seats"):
        at_both("capacities = { A = 400 }")


def test_one_column_in_two_files_is_an_error_until_each_level_names_its_own(tmp_path):
    units, schools = with_middle(*square())
    levels = '[levels.es]\nstudents = "N"\n[levels.ms]\nstudents = "N"\n'
    write(tmp_path, units.assign(N=units["students_es"]), schools, '[counts]\nfile = "ms.csv"\n' + levels)
    units[["unit"]].assign(N=10).to_csv(tmp_path / YEAR / "ms.csv", index=False)
    with pytest.raises(InputError, match=r"has this column too.*360 in all here, 825 there"):
        today_in(tmp_path)
    (tmp_path / "district.toml").write_text(levels + 'counts = { file = "ms.csv" }')
    assert (today_in(tmp_path), today_in(tmp_path, "ms")) == (TODAY, {"M": 180, "N": 180})


@pytest.mark.filterwarnings("ignore")
def test_a_shapefile_with_cut_names_keeps_its_levels(tmp_path):
    units, schools = with_middle(*square())
    units.to_file(write(tmp_path, None, schools) / YEAR / "units.shp")
    assert (today_in(tmp_path), today_in(tmp_path, "ms")) == (TODAY, {"M": 180, "N": 180})
    assert spatial_ops.load(tmp_path, level="e").level == "es"


@pytest.mark.parametrize(("name", "encoding", "stated"), [("Peña", "UTF-8", False), ("Школа", "cp1251", True)])
def test_text_in_a_shapefile_with_no_cpg_and_in_the_settings(tmp_path, name, encoding, stated):
    units, schools = square()
    folder = write(tmp_path, None, schools.replace({"name": {"Alder ES": name}})) / YEAR
    units.rename(columns={"students_es": "n"}).replace({"A": name}).to_file(folder / "units.shp", encoding=encoding)
    (folder / "units.cpg").unlink()
    settings = f'name = "{name}"\n[levels.es]\nstudents = "n"\n' + (
        f'[input]\nencoding = "{encoding}"' if stated else ""
    )
    (tmp_path / "district.toml").write_text(settings, encoding=encoding)
    problem = spatial_ops.load(tmp_path)
    assert (today_in(tmp_path), problem.settings.name, problem.warnings) == (TODAY, name, ())


def test_ids_in_single_precision_or_in_the_layers_key(tmp_path):
    units, schools = square()
    folder = write(tmp_path, None, with_coordinates(units, schools)) / YEAR
    units.assign(unit=np.arange(10.1, 46, dtype="float32").round(1)).to_file(folder / "units.gpkg")
    assert spatial_ops.load(tmp_path).unit_ids[:2].tolist() == ["10.1", "11.1"]
    (folder / "units.gpkg").unlink()
    units.assign(unit=range(101, 137)).to_file(folder / "units.gpkg", layer_options={"FID": "unit"})
    assert spatial_ops.load(tmp_path).unit_ids[:2].tolist() == ["101", "102"]


def test_what_cannot_be_read_is_called_so(tmp_path):
    units, schools = square()
    placed = with_coordinates(units, schools).astype({"longitude": str})
    placed.loc[1, "longitude"] = "74°58'W"
    with pytest.raises(InputError, match='row 3: "74°58\'W" cannot be read as a number'):
        load(tmp_path, units, placed)
    curved = {"features": [{"attributes": {"unit": "a"}, "geometry": {"curveRings": [[]]}}]}
    (write(tmp_path / "esri", None, schools) / YEAR / "units.json").write_text(json.dumps(curved))
    with pytest.raises(InputError, match="Export it without curves"):
        spatial_ops.load(tmp_path / "esri")


def test_a_level_with_no_current_plan_is_a_warning_and_no_librarys_is_shown(tmp_path):
    units, schools = square()
    path = write(tmp_path, None, schools) / YEAR / "units.gpkg"
    units.drop(columns="school_es").to_file(path)
    path.write_bytes(path.read_bytes().replace(b"GPKG", b"GP99", 1))  # GDAL warns of this.
    lines = rezone("check", tmp_path, cwd=tmp_path).stderr.splitlines()
    assert len(lines) == 1
    assert "there is no current plan" in lines[0]


@pytest.mark.parametrize("settings", ['no_school = ["ZZZ"]', "water = { ALAND20 = 0 }"])
def test_no_zone_hangs_together_by_water(tmp_path, settings):
    units, schools = square()
    river = units["unit"].str.endswith("2")
    units["students_es"] = np.select([river, units["school_es"].isin(["A", "C"])], [0, 45], 18)
    units["ALAND20"] = np.where(river, 0, 250_000)
    if "ZZZ" in settings:
        units.loc[river, "school_es"] = "ZZZ"
    problem = load(tmp_path, units, schools, f"[units]\n{settings}\n[rules]\nmax_moved = 1")
    assert spatial_ops.read_plan(problem).measures["valid"]
    land = units[~river]
    for plan in (spatial_ops.optimize(problem, effort=0.05), spatial_ops.recommend(problem, effort=0.05)):
        assert plan.measures["valid"]
        for _, zone in land.groupby(plan.zone[~river]):
            assert zone.union_all().geom_type == "Polygon"


def test_land_with_no_school_is_reached_across_water(tmp_path):
    units, schools = square()
    units.loc[units["unit"].str.endswith("2"), ["students_es", "school_es"]] = [0, "ZZZ"]
    units = units.replace({"school_es": {"A": "B", "C": "D"}})
    problem = load(tmp_path, units, schools.loc[[1, 3]], '[units]\nno_school = ["ZZZ"]')
    a, b, _, joins = problem.graph
    assert nx.is_connected(nx.Graph(zip(a[joins], b[joins], strict=True)))
    assert "but across water" in warnings_of(problem)


def test_opening_a_school_is_compared_like_with_like(tmp_path):
    units, schools = square()
    schools.loc[4] = ["E", "Elm ES", "es", 210, "U22"]
    problem = load(tmp_path, units, schools, "[rules]\nmax_moved = 1\nutilisation = [0.5, 1.2]")
    today = spatial_ops.read_plan(problem).measures
    drawn = spatial_ops.optimize(problem, effort=0.05).measures
    assert today["balance_all_schools"] == pytest.approx(100 * (1 - (9 + 3 + 6 + 9 + 210) / 210 / 5))
    assert today["balance_all_schools"] < drawn["balance_all_schools"] < today["balance"]


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_rows_changes_no_score(tmp_path, seed):
    units, schools = square()
    units.loc[0, "geometry"] = blocks(0, 0, 1.5, 1)
    island = gpd.GeoDataFrame({"unit": ["I"], "students_es": [5]}, geometry=[blocks(7, 2.5, 8, 3.5)], crs=CRS)
    units = pd.concat([units.drop(columns="school_es"), island], ignore_index=True)
    schools = schools.drop(columns="unit").assign(
        longitude=[501_000, 502_000] * 2, latitude=[4_301_000] * 2 + [4_302_000] * 2
    )
    corners = [(0, 0, 3.5, 3), (3.5, 0, 9, 3), (0, 3, 4, 6), (2, 3, 9, 6)]
    zones = gpd.GeoDataFrame({"school": [*"ABCD"]}, geometry=[blocks(*one) for one in corners], crs=CRS)
    settings = f'[geometry]\noverlaps = "trim"\n[schools]\ncrs = "{CRS}"\n[levels.es]\nzones = {{ file = "z.parquet" }}'
    found = []
    for state in (99, seed):
        shuffled = [table.sample(frac=1, random_state=state) for table in (units, schools, zones)]
        shuffled[2].to_parquet(write(tmp_path, *shuffled[:2], settings) / YEAR / "z.parquet")
        plan = spatial_ops.read_plan(spatial_ops.load(tmp_path))
        found.append(plan.zones.sort_values("school", ignore_index=True))
    pd.testing.assert_frame_equal(*found)
