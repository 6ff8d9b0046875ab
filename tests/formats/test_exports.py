"""Files as other programs really write them."""

import re
import sqlite3
import zipfile
from contextlib import closing

import pyproj
import pytest

import spatial_ops
from pipelines.cli import main
from tests.districts import CRS, YEAR, square, write


@pytest.mark.parametrize(
    ("stated", "code_page", "name"),
    [("ANSI 1252", "cp1252", "Cœur d’Alène"), ("OEM 866", "cp866", "Школа"), ("88592", "iso8859-2", "Łódź")],
)
def test_a_code_page_is_read_however_the_cpg_spells_it(tmp_path, stated, code_page, name):
    units, schools = square()
    path = write(tmp_path, None, schools) / YEAR / "units.shp"
    units.assign(unit=units["unit"].replace("U00", "x" * len(name))).rename(
        columns={"students_es": "students_e"}
    ).to_file(path)
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"x" * len(name), name.encode(code_page)))
    path.with_suffix(".cpg").write_text(stated)
    assert name in spatial_ops.load(tmp_path).unit_ids


def test_the_heights_of_a_crs_are_dropped(tmp_path):
    units, schools = square()
    problem = spatial_ops.load(write(tmp_path, units.set_crs(f"{CRS}+5703", allow_override=True), schools))
    assert pyproj.CRS(problem.source_crs) == pyproj.CRS(CRS)


def test_a_kmz_may_link_within_itself_and_use_undeclared_prefixes(tmp_path):
    units, schools = square()
    marks = ""
    for row in units.to_crs(4326).itertuples():
        data = "".join(f'<Data name="{name}"><value>{getattr(row, name)}</value></Data>' for name in units.columns[:3])
        ring = " ".join(f"{x},{y}" for x, y in row.geometry.exterior.coords)
        ring = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
        marks += f"<Placemark><gx:hidden/><ExtendedData>{data}</ExtendedData><Polygon>{ring}</Polygon></Placemark>"
    with zipfile.ZipFile(write(tmp_path, None, schools) / YEAR / "units.kmz", "w") as archive:
        archive.writestr("doc.kml", "<kml><NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink></kml>")
        archive.writestr("layers/a.kml", f'<kml><Document xsi:schemaLocation="x">{marks}</Document></kml>')
    assert spatial_ops.load(tmp_path).students.sum() == 825


def test_a_strict_workbook_is_read(tmp_path):
    units, schools = square()
    schools.to_excel(tmp_path / "usual.xlsx", index=False)
    path = write(tmp_path / "d", units, None) / YEAR / "schools.xlsx"
    usual = re.compile(rb"http://schemas.openxmlformats.org/(officeDocument|spreadsheetml)/2006/")
    with zipfile.ZipFile(tmp_path / "usual.xlsx") as source, zipfile.ZipFile(path, "w") as strict:
        for name in source.namelist():
            strict.writestr(name, usual.sub(rb"http://purl.oclc.org/ooxml/\1/", source.read(name)))
    assert spatial_ops.load(tmp_path / "d").capacity.tolist() == [210] * 4


def test_check_reads_a_geopackages_leftover_log_and_changes_no_file(tmp_path, capsys):
    units, schools = square()
    units.to_file(tmp_path / "open.gpkg", SPATIAL_INDEX="NO", layer="units")
    folder = write(tmp_path / "d", None, schools) / YEAR
    with closing(sqlite3.connect(tmp_path / "open.gpkg", isolation_level=None)) as editor:
        editor.executescript("pragma journal_mode = wal; update units set students_es = 21")
        for end in ("", "-wal"):
            (folder / f"units.gpkg{end}").write_bytes((tmp_path / f"open.gpkg{end}").read_bytes())
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(["check", str(tmp_path / "d")]) == 0
    assert "756 students" in capsys.readouterr().out
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
