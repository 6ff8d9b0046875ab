"""Short and awkward text, on which a guess at the encoding goes wrong most easily."""

import geopandas as gpd
import pytest
import shapely

from spatial_ops.findings import Findings, InputError
from spatial_ops.formats.layers import read_dataset
from spatial_ops.formats.text import decode
from spatial_ops.settings import Input

TEXTS = ["u1,ÅÄÖ", "U02,ÉÉ\n", "José", "Pääjärvi,B\n", "u1,€5", "u1,½", "a\xa0b", 'name = "Cœur d’Alène"\n']


def read(data, encoding=None):
    findings = Findings()
    return decode(data, "file", encoding, findings), len(findings.warnings)


@pytest.mark.parametrize(
    ("mark", "codec"),
    [
        *(("", codec) for codec in ("utf-8", "utf-16-le", "utf-16-be")),
        *(("\ufeff", codec) for codec in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")),
    ],
)
def test_unicode_is_read_whatever_code_page_is_stated(mark, codec):
    for text in [*TEXTS, "u1,東京", ""]:
        assert read((mark + text).encode(codec), "cp1251") == (text, 0)


def test_western_text_of_even_or_odd_length_is_read_with_a_warning_unless_it_is_stated():
    for text in [text + end for text in TEXTS for end in ("", " ")]:
        assert read(text.encode("cp1252")) == (text, 1)
        assert read(text.encode("cp1252"), "windows-1252") == (text, 0)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"unit,school\n\0u1,A\n", "not a text file"),
        ("unit,school\n".encode("utf-16")[:-1], "not a text file"),
        (b"\xef\xbb\xbfunit\n\xe9", "line 2: it is marked as UTF-8"),
        (b"unit\nu1\n\x81", "line 3: it cannot be read as UTF-8 or Windows-1252"),
    ],
)
def test_damaged_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize(
    ("stored", "name", "warning"),
    [("Peña é".encode()[:-1], "Peña", "middle of a letter"), ("Le Café".encode("cp1252"), "Le Café", "Windows-1252")],
)
def test_a_cut_letter_in_a_shapefile_is_told_from_a_western_one(tmp_path, stored, name, warning):
    path = tmp_path / "schools.shp"
    gpd.GeoDataFrame({"name": ["x" * 7, None], "seats": 5}, geometry=[shapely.Point(0, 0)] * 2, crs=4326).to_file(path)
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"x" * 7, stored))
    findings = Findings()
    assert read_dataset(path, "schools.shp", None, "schools", Input(), findings).frame["name"][1].strip() == name
    assert [warning in found.cause for found in findings] == [True]
