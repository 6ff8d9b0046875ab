"""A plan is a plan, however it comes."""

import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError
from tests.districts import CRS, TODAY, YEAR, blocks, square, students_of, warnings_of, write

PROPOSED = TODAY | {"A": 179, "B": 229}
QUARTERS = [("A", (0, 0, 3, 3)), ("B", (3, 0, 6, 3)), ("C", (0, 3, 3, 6)), ("D", (3, 3, 6, 6))]


@pytest.fixture
def plans(tmp_path):
    (write(tmp_path, *square()) / YEAR / "plans").mkdir()
    return tmp_path / YEAR / "plans"


def proposal():
    units, _ = square()
    return units.assign(school=units["school_es"].mask(units["unit"] == "U02", "B"))


def table():
    return pd.DataFrame(proposal()[["unit", "school"]])


def polygons():
    return proposal().dissolve("school").reset_index()[["school", "geometry"]]


def layer(zones, **columns):
    shapes = [blocks(*corners) for _, corners in zones]
    return gpd.GeoDataFrame({"school": [name for name, _ in zones], **columns}, geometry=shapes, crs=CRS)


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    book.save(path)
    return book


def as_kmz(path):
    polygons().to_file(path / "doc.kml", driver="LIBKML")
    with zipfile.ZipFile(path / "p.kmz", "w") as archive:
        archive.write(path / "doc.kml", "doc.kml")
    (path / "doc.kml").unlink()


def as_arcgis_kml(path):
    marks = ""
    for zone in polygons().to_crs("EPSG:4326").itertuples():
        ring = " ".join(f"{x},{y},0" for x, y in zone.geometry.exterior.coords)
        marks += f"<Placemark><description><![CDATA[<table><tr><td>SCH</td><td>{zone.school}</td></tr></table>]]>"
        marks += f"</description><Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates>"
        marks += "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
    marks += "<Placemark><name>A label</name><Point><coordinates>-75,38.85</coordinates></Point></Placemark>"
    (path / "p.kml").write_text(f"<kml><Document>{marks}</Document></kml>")


def behind_a_cover(path):
    book = workbook(path / "p.xlsx", [("Block", "Goes to"), *table().to_numpy()])
    book.create_sheet("Read me", 0).append(["For the board's meeting"])
    book.save(path / "p.xlsx")


FORMS = {
    "own headers": lambda path: table().set_axis(["BLOCKID", "DISTRICT"], axis=1).to_csv(path / "p.csv"),
    "no headers": lambda path: table().to_csv(path / "p.txt", header=False, index=False, sep="|"),
    "school first": lambda path: workbook(path / "p.xlsx", table()[["school", "unit"]].to_numpy()),
    "beside today's": lambda path: (
        proposal().drop(columns="geometry").rename(columns={"school": "next"}).to_csv(path / "p.csv", index=False)
    ),
    "behind a cover sheet": behind_a_cover,
    "only changes": lambda path: (path / "p.csv").write_text("Block,Goes to\nU02,Birch ES\n"),
    "one bare line": lambda path: (path / "p.csv").write_text("U02,B\n"),
    "only changes filled in": lambda path: (
        table().assign(school=[None, None, "B"] + [None] * 33).to_csv(path / "p.csv", index=False)
    ),
    "wider than the district": lambda path: (path / "p.csv").write_text(table().to_csv(index=False) + "X1,Z\n"),
    "the units' layer": lambda path: proposal().to_file(path / "p.gpkg"),
    "shapefile": lambda path: polygons().rename(columns={"school": "NAME"}).to_file(path / "p.shp"),
    "two zones only": lambda path: polygons().head(2).to_file(path / "p.geojson"),
    "kml": lambda path: polygons().rename(columns={"school": "Name"}).to_file(path / "p.kml", driver="KML"),
    "kmz": as_kmz,
    "ArcGIS's kml": as_arcgis_kml,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_proposal_reads_alike_in_every_form(tmp_path, plans, form):
    FORMS[form](plans)
    problem = spatial_ops.load(tmp_path)
    assert students_of(spatial_ops.read_plan(problem, "p")) == PROPOSED
    assert "did not read" not in warnings_of(problem)
    path = next(path for path in sorted(plans.iterdir()) if path.suffix not in (".cpg", ".dbf", ".prj"))
    assert students_of(spatial_ops.read_plan(problem, path)) == PROPOSED


@pytest.mark.parametrize("form", ["own headers", "no headers", "shapefile", "kmz"])
def test_todays_plan_goes_through_the_same_reader(tmp_path, plans, form):
    FORMS[form](plans)
    name = next(path.name for path in sorted(plans.iterdir()) if path.suffix not in (".cpg", ".dbf", ".prj"))
    (tmp_path / "district.toml").write_text(f'[levels.es]\nzones = {{ file = "plans/{name}" }}')
    problem = spatial_ops.load(tmp_path)
    assert (students_of(spatial_ops.read_plan(problem)), problem.proposals) == (PROPOSED, {})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit,school\n6.03710E+13,A\n6.03710E+13,B\n", "a spreadsheet has rounded the ids"),
        ("unit,school\nU02,B\nU99,A\n", 'unknown unit "U99"'),
        ("unit,school\nU02,B\nU02,C\n", "duplicate ids with different schools: U02"),
        (table().head(25).to_csv(index=False), "there is no row for 11 units"),
        (table().rename(columns={"school": "one"}).assign(two="C").to_csv(), "any of the columns one, two"),
    ],
)
def test_a_bad_proposal_fails_alone_with_one_error(tmp_path, plans, capsys, monkeypatch, text, cause):
    monkeypatch.chdir(tmp_path)
    (plans / "bad.csv").write_text(text)
    table().to_csv(plans / "good.csv", index=False)
    problem = spatial_ops.load(tmp_path)
    assert list(problem.proposals) == ["good"]
    with pytest.raises(InputError, match=cause):
        spatial_ops.read_plan(problem, "bad")
    assert main(["check", str(tmp_path)]) == 2
    assert capsys.readouterr().out.endswith("1 error, 0 warnings\n")


def test_no_file_in_plans_is_passed_over_in_silence(tmp_path, plans):
    (plans / "memo.docx").write_text("x")
    (plans / "old").mkdir()
    assert "did not read memo.docx, old" in warnings_of(spatial_ops.load(tmp_path))


def test_kml_is_never_followed_or_expanded(tmp_path, plans):
    (plans / "link.kml").write_text("<kml><NetworkLink><Link><href>other.kml</href></Link></NetworkLink></kml>")
    (plans / "entity.kml").write_text('<!DOCTYPE kml [<!ENTITY a "aa">]><kml>&a;</kml>')
    found = warnings_of(spatial_ops.load(tmp_path))
    assert "links to other files" in found
    assert "DOCTYPE" in found


def test_merged_cells_hidden_rows_and_formulas(tmp_path, plans):
    rows = [("unit", "school"), *table().sort_values("school").to_numpy()]
    book = workbook(plans / "p.xlsx", rows)
    book.active.merge_cells("B2:B9")
    book.active.row_dimensions[12].hidden = True
    book.save(plans / "p.xlsx")
    workbook(plans / "formula.xlsx", [*rows[:-1], (rows[-1][0], "=B36")])
    workbook(plans / "gap.xlsx", [*rows[:-1], (rows[-1][0], None)])
    problem = spatial_ops.load(tmp_path)
    assert students_of(spatial_ops.read_plan(problem, "p")) == PROPOSED
    assert "row 12: read 1 hidden row" in warnings_of(problem)
    assert "formula.xlsx, column school, row 37: formulas have no saved result" in warnings_of(problem)
    assert "gap.xlsx, column school: it gives no school to 1 unit" in warnings_of(problem)


def test_seats_in_merged_cells_do_not_count_twice(tmp_path):
    units, schools = square()
    folder = write(tmp_path, units, None) / YEAR
    book = workbook(folder / "schools.xlsx", [schools.columns, *schools.to_numpy()])
    book.active.merge_cells("D2:D3")
    book.save(folder / "schools.xlsx")
    with pytest.raises(InputError, match="missing: Birch ES"):
        spatial_ops.load(tmp_path)


def with_zones(folder, zones, settings="", schools=None, units=None):
    own_units, own_schools = square()
    units = own_units if units is None else units
    settings = f'{settings}\n[levels.es]\nzones = {{ file = "zones.gpkg" }}'
    write(folder, units.drop(columns="school_es"), own_schools if schools is None else schools, settings)
    zones.to_file(folder / YEAR / "zones.gpkg")
    return spatial_ops.load(folder, level="es")


@pytest.mark.parametrize(
    ("zones", "warning"),
    [
        ([*QUARTERS, ("B", (2, 0, 3, 3))], "zones overlap (Alder ES and Birch ES) on 3 units: U02, U12, U22"),
        ([("A", (0, 0, 3.35, 3))] * 3 + [("B", (3.35, 0, 6, 3)), *QUARTERS[2:]], "no one zone covers 90% of 3"),
        ([(None, (0, 0, 6, 6)), *QUARTERS], "1 polygon with no school"),
        ([("Next door", (5.98, 0, 9, 6)), *QUARTERS], "unknown schools, which hold no unit: Next door"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_untidy_zone_layers(tmp_path, zones, warning, order):
    problem = with_zones(tmp_path, layer(zones[::order]))
    assert students_of(spatial_ops.read_plan(problem)) == TODAY
    assert warning in warnings_of(problem)


def test_a_choice_zone_swallows_nothing_and_can_be_left_out(tmp_path):
    schools = square()[1]
    schools.loc[4] = ["YR", "Year Round", "es", 200, "U22"]
    zones = layer([("YR", (0, 0, 6, 3)), *QUARTERS])
    problem = with_zones(tmp_path, zones, schools=schools)
    assert students_of(spatial_ops.read_plan(problem)) == TODAY
    assert "Alder ES and Year Round; Birch ES and Year Round" in warnings_of(problem)
    problem = with_zones(tmp_path, zones, '[schools]\nleave_out = ["Year Round"]', schools)
    assert (students_of(spatial_ops.read_plan(problem)), len(problem.schools), problem.warnings) == (TODAY, 4, ())


def test_schools_with_one_polygon_are_paired(tmp_path):
    schools = square()[1].assign(capacity=[105, 210, 210, 210])
    schools.loc[4] = ["A2", "Alder Upper", "es", 105, "U00"]
    problem = with_zones(tmp_path, layer([("A2", (0, 0, 3, 3)), *QUARTERS]), schools=schools)
    zones = spatial_ops.read_plan(problem).zones
    assert zones.loc[0, ["name", "students", "capacity"]].tolist() == ["Alder ES + Alder Upper", 201, 210]
    (tmp_path / "p.csv").write_text("U03,Alder Upper\n")
    assert students_of(spatial_ops.read_plan(problem, tmp_path / "p.csv"))["A"] == 201 + 23


@pytest.mark.parametrize("columns", [{}, {"LEVEL": ["Elementary"] * 4 + ["Middle"] * 2}])
def test_one_layer_holds_every_level(tmp_path, columns):
    units, schools = square()
    schools.loc[4] = ["M", "West", "ms", 180, "U20"]
    schools.loc[5] = ["N", "East", "ms", 180, "U25"]
    zones = layer([*QUARTERS, ("M", (0, 0, 3, 6)), ("N", (3, 0, 6, 6))], **columns)
    (tmp_path / YEAR / "plans").mkdir(parents=True)
    zones.to_file(tmp_path / YEAR / "plans/p.gpkg")
    with_zones(tmp_path, zones, '[levels.ms]\nzones = { file = "zones.gpkg" }', schools, units.assign(students_ms=10))
    for level, students in (("es", TODAY), ("ms", {"M": 180, "N": 180})):
        problem = spatial_ops.load(tmp_path, level=level)
        assert [students_of(spatial_ops.read_plan(problem, name)) for name in ("existing", "p")] == [students] * 2


def test_blocks_beyond_the_zones_are_named_and_can_be_left_out(tmp_path):
    units = square()[0]
    beyond = units[units["unit"].str.endswith("5")]
    units = pd.concat([units, beyond.assign(unit=beyond["unit"] + "x", geometry=beyond.translate(500))])
    zones = layer([QUARTERS[0], ("B", (3, 0, 6.02, 3)), *QUARTERS[2:]])
    problem = with_zones(tmp_path, zones, units=units)
    assert students_of(spatial_ops.read_plan(problem)) == TODAY
    assert "no school for 6 units" in warnings_of(problem)
    problem = with_zones(tmp_path, zones, '[units]\nwithout_school = "leave_out"', units=units)
    assert (len(problem.units), problem.students.sum()) == (36, 825)
