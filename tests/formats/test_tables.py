import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import spatial_ops
from spatial_ops import InputError
from spatial_ops.formats import limits
from spatial_ops.formats.numbers import AmbiguousNumberError, parse_numbers
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_year
from tests.districts import CRS, YEAR, grid, load, warnings_of, write

SCHOOLS = "school,name,level,capacity,unit\nA,École Un,es,1200,u0\nB,Two,es,95,u5\n"


def with_schools(folder, data, name="schools.csv", settings=""):
    (write(folder, grid(3, 2, [0, 5])[0], None, settings) / YEAR / name).write_bytes(data)
    return spatial_ops.load(folder)


def save_as(units, folder, kind):
    if kind == "zip":
        (folder / "inner").mkdir()
        units.to_file(folder / "inner/Blocks.shp")
        shutil.make_archive(folder / "units", "zip", folder, "inner")
    elif kind == "esri":
        features = [
            {"attributes": row, "geometry": {"rings": [list(shape.exterior.coords)[::-1]]}}
            for row, shape in zip(units.drop(columns="geometry").to_dict("records"), units.geometry, strict=True)
        ]
        document = {"geometryType": "esriGeometryPolygon", "spatialReference": {"wkid": 32618}, "features": features}
        (folder / "units.json").write_text(json.dumps(document))
    elif kind == "layers":
        units.assign(geometry=units.centroid).to_file(folder / "units.gpkg", layer="centres")
        units.to_file(folder / "units.gpkg", layer="blocks")
    elif kind == "kml":
        units.to_file(folder / "units.kml", driver="KML")
    elif kind == "utf16":
        (folder / "units.geojson").write_text(units.to_crs("EPSG:4326").to_json(), encoding="utf-16")
    else:
        units.to_file(folder / f"units.{kind}", driver="OpenFileGDB" if kind == "gdb" else None)


@pytest.mark.parametrize("kind", ["shp", "zip", "gpkg", "layers", "gdb", "geojson", "esri", "utf16", "kml"])
def test_every_gis_format_reads_alike(tmp_path, kind):
    units, schools = grid(3, 2, [0, 5])
    expected = load(tmp_path / "parquet", units, schools)
    write(tmp_path, None, schools, '[levels.es]\nstudents = "kids"')
    save_as(units.rename(columns={"students_es": "KIDS"}).astype({"KIDS": "int32"}), tmp_path / YEAR, kind)
    problem = spatial_ops.load(tmp_path)
    pd.testing.assert_frame_equal(problem.units, expected.units, rtol=1e-5)
    pd.testing.assert_frame_equal(problem.edges, expected.edges, rtol=1e-5)


RESAVED = {
    "bom": SCHOOLS.encode("utf-8-sig"),
    "utf16 tabs": SCHOOLS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16 unmarked": SCHOOLS.encode("utf-16-le"),
    "cp1252": SCHOOLS.encode("cp1252"),
    "old mac": SCHOOLS.replace("\n", "\r").encode(),
    "semicolons": SCHOOLS.replace(",", ";").replace("1200", "1.200").encode(),
    "sep line": ("sep=|\n" + SCHOOLS.replace(",", "|")).encode(),
    "thousands": SCHOOLS.replace("1200", '"1,200"').encode(),
    "spaced thousands": SCHOOLS.replace("1200", "1\u00a0200").encode(),
    "decimal comma": SCHOOLS.replace(",", ";").replace("1200", "1.200,0").encode(),
    "title": ("Our schools, 2025,,,\n\n" + SCHOOLS).encode(),
    "empty rows": SCHOOLS.replace("\n", "\n,,,,\n\n").encode(),
    "totals": (SCHOOLS + "Total,,,1295,\n\nSource: planning office\n").encode(),
    "headers": SCHOOLS.replace("school,name,level", " SCHOOL , Name,LEVEL").encode(),
    "level names": SCHOOLS.replace(",es,1", ",Elementary,1").replace(",es,", ",ES,").encode(),
    "padded": SCHOOLS.replace(",", " , ").replace("Two", '"Two"').encode(),
    "trailing separators": SCHOOLS.replace("\n", ",,\n").encode(),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_table_reads_like_the_clean_one(tmp_path, form):
    found = with_schools(tmp_path, RESAVED[form]).schools[["school", "name", "capacity", "unit"]]
    assert found.to_numpy().tolist() == [["A", "École Un", 1200, "u0"], ["B", "Two", 95, "u5"]]


def test_what_is_left_out_or_guessed_is_reported(tmp_path):
    assert "row 4, 6: left out 2 rows of totals" in warnings_of(with_schools(tmp_path, RESAVED["totals"]))
    assert "read as Windows-1252" in warnings_of(with_schools(tmp_path, RESAVED["cp1252"]))
    greek = with_schools(
        tmp_path, SCHOOLS.replace("École", "Ένα").encode("cp1253"), settings='[input]\nencoding = "cp1253"'
    )
    assert (greek.schools["name"][0], "schools.csv" in warnings_of(greek)) == ("Ένα Un", False)


@pytest.mark.parametrize(
    ("data", "letters"),
    [
        (SCHOOLS.replace("École", "Школа").encode("cp1251"), '"Ø", "à", "ê", "ë", "î"'),
        (SCHOOLS.encode().replace(b"Two", b"Tw\xf6"), '"Ã", "ö", "‰"'),
    ],
)
def test_the_warning_of_a_guessed_code_page_shows_the_garbled_letters(tmp_path, data, letters):
    assert f"read as Windows-1252, which gives {letters}." in warnings_of(with_schools(tmp_path, data))


def test_excel_with_a_cover_sheet_a_title_and_padded_ids(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Schools"],
        [],
        ["School", "Level", "Capacity", "Unit"],
        [7, "es", "1,200", "u0"],
        [460.0, "es", 95, "u5"],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    write(tmp_path, grid(3, 2, [0, 5])[0].assign(school_es=["007"] * 3 + ["460"] * 3), None)
    book.save(tmp_path / YEAR / "schools.xlsx")
    assert spatial_ops.load(tmp_path).schools[["school", "capacity"]].to_numpy().tolist() == [
        ["007", 1200],
        ["460", 95],
    ]


@pytest.mark.parametrize(
    ("cells", "usual", "seats", "numbers"),
    [
        (["1,234", "5"], ".", False, [1234, 5]),
        (["1.234", "5"], ".", False, [1.234, 5]),
        (["1,234", "0,5"], ".", False, [1.234, 0.5]),
        (["1.234", "850"], ".", True, [1234, 850]),
        (["405.000", "850.000"], ".", True, [405, 850]),
        (["1,000", "850"], ".", True, [1000, 850]),
        (["1.000", "850"], None, True, [1000, 850]),
        (["1.234.567", "2.000"], None, False, [1234567, 2000]),
        (["1'234", " ７ ", "1e2", 3], None, False, [1234, 7, 100, 3]),
        (["<10", "*", "", None, "nan", "inf", True, "1,2,3"], ".", False, [np.nan] * 8),
    ],
)
def test_numbers(cells, usual, seats, numbers):
    assert parse_numbers(cells, None, usual, seats) == pytest.approx(numbers, nan_ok=True)


def test_an_ambiguous_number_needs_the_setting():
    with pytest.raises(AmbiguousNumberError):
        parse_numbers(["1,234", "5"], None, None, False)
    assert parse_numbers(["1,234", "5"], ",", None, False) == [1.234, 5]


def test_ids_keep_their_zeros_and_460_is_one_school(tmp_path):
    units, schools = grid(4, 1, [0, 3])
    units = units.assign(unit=["007", "13.1", "13.10", "7"], school_es=[460.0, 460.0, np.nan, 12.0])
    write(tmp_path, units, schools.assign(school=["460.0", "012"], unit=["007", "7"]))
    (tmp_path / YEAR / "plans").mkdir()
    (tmp_path / YEAR / "plans/mine.csv").write_text('unit,school\n7,012\n13.10,012\n13.1,"460"\n007,460.0\n')
    problem = spatial_ops.load(tmp_path)
    assert problem.unit_ids.tolist() == ["007", "13.1", "13.10", "7"]
    assert problem.today.tolist() == [0, 0, -1, 1]
    assert problem.proposals["mine"].tolist() == [0, 0, 1, 1]
    assert 'read school "12" as "012"' in warnings_of(problem)


def test_every_problem_is_listed_at_once(tmp_path):
    units, schools = grid(4, 2, [0, 3, 7])
    units["students_es"] = ["5", "-4", "<10", None, "*", "1", "1", "1"]
    units.loc[5, "school_es"] = "Edmondson"
    x, y = units.centroid[[0, 3, 7]].to_crs("EPSG:4326").get_coordinates().to_numpy().T
    schools = schools.drop(columns="unit").assign(
        longitude=x + [0, 0, 0.5], latitude=y, capacity=[0, 9, 9], name=["Edmonson", "b", "c"]
    )
    write(tmp_path, units, schools, '[levels.es]\nproposals = ["school_ez"]')
    (tmp_path / YEAR / "plans").mkdir()
    (tmp_path / YEAR / "plans/p.csv").write_text("unit,school\nu0,A\nu0,B\nu99,A\n")
    found = str(InputError(check_year(District(tmp_path), YEAR).findings.errors))
    for expected in (
        "2025-26/units.parquet, column students_es, feature 2: negative counts: -4 in unit u1",
        'for 3 units: u2 ("<10"), u3 (""), u4 ("*")',
        'unknown school "Edmondson", which 2025-26/schools.csv lacks. Did you mean "Edmonson"?',
        'schools.csv, column capacity, row 2: capacity is zero, negative or missing: Edmonson ("0")',
        'row 4: school "c" lies outside every unit',
        'column school_ez: there is no such column. Did you mean "school_es"?',
        "plans/p.csv, column school: duplicate ids with different schools: u0",
        'unknown unit "u99"',
    ):
        assert expected in found


def test_a_stand_in_for_suppressed_counts_is_reported(tmp_path):
    units, schools = grid(3, 1, [0, 2])
    problem = load(tmp_path, units.assign(students_es=["<10", "12", "1,000"]), schools, "[input]\nunknown_count = 5")
    assert problem.students.tolist() == [5, 12, 1000]
    assert "Each counts as 5" in warnings_of(problem)


def test_counts_in_a_table_of_their_own(tmp_path):
    units, schools = grid(3, 1, [0, 2])
    write(tmp_path, units.drop(columns="students_es"), schools, '[counts]\nfile = "kids.csv"')
    (tmp_path / YEAR / "kids.csv").write_text("Unit;Students ES\nu2;3,5\nu0;1\nu1;2\nTOTAL;6,5\n")
    assert spatial_ops.load(tmp_path).students.tolist() == [1, 2, 3.5]
    (tmp_path / YEAR / "kids.csv").write_text("unit,students_es\nu2,3\nu0,1\n")
    with pytest.raises(InputError, match=r"u1 \(no row\)"):
        spatial_ops.load(tmp_path)


def test_one_point_a_student(tmp_path):
    units, schools = grid(3, 1, [0, 2])
    write(tmp_path, units, schools, '[students]\nfile = "pupils.gpkg"\ngroup = "lunch"\n[levels.es]')
    spots = [*units.centroid[[0, 0, 2, 2, 1]], shapely.Point(0, 0), None]
    rows = {"grade": ["K", "05", "1st", "7", "PK", "2", "3"], "lunch": ["free", None, "free", "free", None, None, None]}
    gpd.GeoDataFrame(rows, geometry=spots, crs=CRS).to_file(tmp_path / YEAR / "pupils.gpkg")
    problem = spatial_ops.load(tmp_path)
    assert (problem.students.tolist(), problem.groups["free"].tolist()) == ([2, 0, 1], [1, 0, 1])
    assert "2 of 7 students lie outside every unit" in warnings_of(problem)
    assert 'left out 2 students in grades of no level ("7", "PK")' in warnings_of(problem)


def test_no_message_quotes_a_students_row(tmp_path):
    write(tmp_path, *grid(3, 1, [0, 2]), '[students]\nfile = "pupils.csv"\n[levels.es]')
    (tmp_path / YEAR / "pupils.csv").write_text("pupil-0001,3,-75.0,38.8\npupil-0002,4,-75.0,38.8\n")
    with pytest.raises(InputError, match="column grade: there is no such column") as caught:
        spatial_ops.load(tmp_path)
    assert "pupil-000" not in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[rules]\nutilization = [0.8, 1.2]", r'\[rules\] utilization: unknown key. Did you mean "utilisation"'),
        ("[levels.es]\nstudnets = 'x'", 'Did you mean "students"'),
        ("max_moved = 0.1", r"belongs under \[rules\]"),
        ("[rules]\nmax_moved = 10", "less than or equal to 1"),
        ("[rules]\nutilisation = [80, 120]", "0.8, 1.2"),
        ("[rules]\nlocked = { A = [13.10] }", "in quotes"),
        ("[rules]\nlocked = { AA = ['u1'] }", 'Did you mean "A"'),
        ("name = Our district", "not valid TOML.*line 1"),
        ('[levels."../x"]', "cannot name a level"),
    ],
)
def test_bad_settings(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, *grid(3, 1, [0, 2]), settings)


def test_a_years_settings_override_key_by_key(tmp_path):
    write(tmp_path, *grid(3, 1, [0, 2]), "[objective]\nbalance_weight = 0.9\nmoved = 3")
    (tmp_path / YEAR / "district.toml").write_text("[objective]\r\nmoved = 4\r\n", encoding="utf-16")
    objective = spatial_ops.load(tmp_path).settings.objective
    assert (objective.balance_weight, objective.moved) == (0.9, 4)


def test_size_limits(tmp_path, monkeypatch):
    write(tmp_path, None, grid(3, 1, [0, 2])[1])
    with zipfile.ZipFile(tmp_path / YEAR / "units.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("units.shp", bytes(60_000_000))
    with pytest.raises(InputError, match="60,000,000 bytes when unpacked"):
        spatial_ops.load(tmp_path, level="es")
    monkeypatch.setattr(limits, "MAX_UNITS", 2)
    with pytest.raises(InputError, match="3 units, and the limit is 2"):
        load(tmp_path / "large", *grid(3, 1, [0, 2]))


def test_a_file_that_is_not_what_its_name_says_never_reaches_gdal(tmp_path):
    (write(tmp_path, None, grid(3, 1, [0, 2])[1]) / YEAR / "units.gpkg").write_text("<OGRVRTDataSource/>")
    with pytest.raises(InputError, match=r"not really a \.gpkg"):
        spatial_ops.load(tmp_path)
