"""Addresses as files hold them."""

import json

import geopandas as gpd
import pandas as pd
import pytest

from pipelines.cli import main
from spatial_ops.addresses.parts import Address, address_in, number_in
from spatial_ops.findings import Findings
from spatial_ops.inputs.addresses.book import read_addresses
from spatial_ops.inputs.district import District
from tests.districts import CRS, YEAR, square, write
from tests.streets.test_trips import line


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("12 Oak Ave, Springfield, VA 22150", ("12", "Oak Ave", "", "Springfield", "VA", "22150")),
        ("12 OAK AVE NW FALLS CHURCH VA 22150-1234", ("12", "OAK AVE NW", "", "FALLS CHURCH", "VA", "22150-1234")),
        ("12 Oak Ave Apt #2B, Miami, FL 33101, USA", ("12", "Oak Ave", "Apt #2B", "Miami", "FL", "33101")),
        ("41 Old Mill Ct 22150", ("41", "Old Mill Ct", "", "", "", "22150")),
        ("9 Tallow Ct, NE", ("9", "Tallow Ct", "", "NE")),
        ("400 PINE RD LOT 4", ("400", "PINE RD", "LOT 4")),
        ("7 Elm St Rear", ("7", "Elm St", "#R")),
        ("3 Ste Marie Way", ("3", "Ste Marie Way")),
        ("W148 N9720 Sedge Rd", ("W148 N9720", "Sedge Rd")),
        ("535 1/2 Kiln St", ("535 1/2", "Kiln St")),
        ("256 County Road 634", ("256", "County Road 634")),
        ("15 2nd St", ("15", "2nd St")),
        ("Rua Sete de Abril, 120, Porto Alegre", ("120", "Rua Sete de Abril", "", "Porto Alegre")),
        ("County Road 634", ()),
    ],
)
def test_a_whole_address_is_taken_apart(text, parts):
    assert address_in(text) == Address(*parts)


def test_a_number_has_one_part_that_counts():
    texts = ["12.0", "12A", "85-05", "N6410", "535 1/2", "S/N"]
    assert list(map(number_in, texts)) == [(12, "#"), (12, "#A"), (5, "85-0#"), (6410, "N#"), (535, "# 1/2"), None]


def book_of(folder, shapes, **columns):
    write(folder, *square(), "[addresses]")
    gpd.GeoDataFrame(columns, geometry=shapes, crs=CRS).to_file(folder / YEAR / "addresses.gpkg")
    findings = Findings()
    return read_addresses(District(folder).year(), CRS, findings), " ".join(map(str, findings.warnings))


def test_ranges_keep_their_forms_and_parities_and_every_other_row_is_named(tmp_path):
    columns = {
        "FULLNAME": ["Reef Rd", "Oak St", "Elm St", None, "Fir St"],
        "FromAddr_L": ["85-199", "100", "A", "1", None],
        "ToAddr_L": ["85-101", "198", "B", "9", None],
        "Parity_L": ["O", "B", "O", "O", "Z"],
    }
    book, warnings = book_of(tmp_path, [line(0, 9, 99, 9)] * 5, **columns, FromAddr_R=0, ToAddr_R=0)
    numbered = book.ranges.query("high > 0")[["street", "low", "high", "step", "form"]]
    assert numbered.to_numpy().tolist() == [["Reef Rd", 101, 199, 2, "85-#"], ["Oak St", 100, 198, 1, "#"]]
    assert (
        "feature 3: there is a range that cannot be read" in warnings and "feature 4: there is a range, but" in warnings
    )
    assert "Fir St" in {*book.ranges["street"]}


def test_a_second_line_is_a_flat_and_a_row_with_no_address_is_named(tmp_path):
    spots = [line(0, 9, 99, 9).centroid] * 2
    book, warnings = book_of(tmp_path, spots, ADDRESS1=["12 Oak Ave", "The Old Mill"], ADDRESS2=["Building 2", None])
    assert book.points[["street", "number", "flat"]].to_numpy().tolist() == [["Oak Ave", 12, " Building 2"]]
    assert "feature 2: there is no house number and street" in warnings


def test_with_no_comma_the_other_rows_tell_where_the_town_begins(tmp_path):
    streets = ["OAK ST", "ELM AVE", "OCEAN FRONT", "AVENUE N"]
    texts = [f"7 {street} TARNWICK MO 00101" for street in streets]
    book, _ = book_of(tmp_path, [line(0, 9, 99, 9).centroid] * 4, ADDRESS=texts)
    assert (book.points["street"].tolist(), {*book.points["town"]}) == (streets, {"TARNWICK"})


def test_init_drafts_openaddresses_and_never_a_list_of_children(tmp_path):
    write(tmp_path, *square())
    (tmp_path / "district.toml").unlink()
    place = gpd.GeoSeries([line(0, 9, 99, 9).centroid], crs=CRS).to_crs(4326)[0]
    children = {"address": ["12 Oak Ave"] * 9, "last_name": "X", "longitude": place.x, "latitude": place.y}
    pd.DataFrame(children).to_csv(tmp_path / YEAR / "home_addresses.csv", index=False)
    own = {"hash": "a", "number": "12", "street": "OAK AVE", "unit": "", "city": "Tarnwick"}
    feature = json.dumps({"type": "Feature", "properties": own, "geometry": place.__geo_interface__})
    (tmp_path / YEAR / "county.geojson").write_text(f"{feature}\n{feature}\n")
    assert main(["init", str(tmp_path)]) == 0
    assert '[addresses]\nfile = "county.geojson"  # CHECK' in (draft := (tmp_path / "district.toml").read_text())
    assert "home_addresses" not in draft
    assert read_addresses(District(tmp_path).year(), CRS, Findings()).points["town"].tolist() == ["Tarnwick"] * 2
