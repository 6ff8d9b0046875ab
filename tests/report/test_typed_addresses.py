"""Invented addresses in each schema, typed into the page as people type them."""

import shutil
import string
from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatial_ops
from tests.browser import chromium, on_a_phone
from tests.districts import CRS, X0, Y0, YEAR, square, write

pytestmark = [pytest.mark.long, pytest.mark.skipif(not shutil.which("chromium"), reason="it needs chromium")]

# Each word in full, as the Postal Service shortens it, and as people do. None is taken from the page's own tables.
DIRECTIONS = [("",), ("",), ("North", "N", "N."), ("South", "S", "S.")]
NAMES = [("Yarrow",), ("Mill",), ("Larkspur",), ("Second", "2nd"), ("Twenty-First", "21st"), ("Peñasco", "Penasco")]
NAMES += [("Saint Oda", "St Oda", "St. Oda"), ("Mount Tabby", "Mt Tabby"), ("O'Dell", "ODell"), ("Fox Run",), ("Park",)]
TYPES = [("Street", "St", "St.", "Str"), ("Court", "Ct", "Crt"), ("Avenue", "Ave", "Av"), ("Crossing", "Xing")]
QUARTERS = [("",), ("",), ("",), ("Northwest", "NW", "N.W.")]
TOWNS = [("Tarnwick", "00101"), ("West Ollerby", "00102"), ("Farhollow", "00103")]  # The last is outside.
FLATS = ["{} apt #2", "{}, Apt. 4B", "{} Lot 5", "{} #12", "{} unit c", "Unit 3, {}", "7-{}"]
HOMES = 6
TRIED = 400
_TRY = """(texts) => texts.map((text) => {
    const all = (selector) => [...document.querySelectorAll(`#answer ${selector}`)];
    document.getElementById("address").value = text;
    document.forms[0].requestSubmit();
    const isOffered = all("button").length > 0;
    all("button")[0]?.click();
    const schools = all("dd.new").map((cell) => cell.textContent);
    return { schools, isFirm: !isOffered && schools.length > 0 && !all(".caution").length };
})"""


def invented(random):
    """A row a home. Many streets differ in one word, and some have the same name and numbers in two towns."""
    names = list(dict.fromkeys(product(DIRECTIONS, NAMES, TYPES, QUARTERS)))
    rows = {}
    for name, town in zip(random.choice(len(names), 150), random.choice(3, 150, p=[0.45, 0.45, 0.1]), strict=True):
        x = 1500 * town + 500 * random.integers(3) + 100
        y = 500 * random.integers(6) + random.uniform(100, 400)
        school = "" if town == 2 else ["Alder ES", "Birch ES", "Cedar ES", "Damson ES"][town + 2 * (y > 1500)]
        first = int(random.choice([100, 100, 1200]))
        rows[name, town] = [
            (names[name], first + 2 * home, *TOWNS[town], x + 50 * home, y, school) for home in range(HOMES)
        ]
    homes = [home for street in rows.values() for home in street]
    return pd.DataFrame(homes, columns=["words", "number", "town", "zip", "x", "y", "school"])


def spelt(words, choose):
    return " ".join(filter(None, map(choose, words)))


def as_file(schema, homes):
    full, short = (homes["words"].map(lambda words, at=at: spelt(words, lambda one: one[:2][at])) for at in (0, -1))
    keys = ["St_PreDir", "St_Name", "St_PosTyp", "St_PosDir"]
    parts = {key: homes["words"].str[at].str[0] for at, key in enumerate(keys)}
    number, town, code = homes["number"], homes["town"], homes["zip"]
    whole = number.astype(str) + " " + short.str.upper()
    sides = {"LFROMHN": number, "LTOHN": number + 2 * HOMES - 2, "RFROMHN": None, "RTOHN": None}
    columns = {
        "NENA": {"Add_Number": number, **parts, "Post_Comm": town, "Post_Code": code, "State": "MO"},
        "NAD": {"AddNo_Full": number, "StNam_Full": full, "Post_City": town, "Zip_Code": code.astype(int)},
        "OpenAddresses": {"number": number.astype(str), "street": short.str.upper(), "city": town, "postcode": code},
        "one column": {"FULL_ADDR": whole + ", " + town + ", MO " + code},
        "one column with no commas": {"ADDRESS": whole + " APT 1 " + town.str.upper() + " MO " + code},
        "TIGER": {"FULLNAME": short, **sides, "PARITYL": "E", "ZIPL": code},
    }[schema]
    xy = homes[["x", "y"]].to_numpy() + (X0, Y0)
    if schema == "TIGER":
        lines = shapely.linestrings(np.stack([xy, xy + (300, 0)], axis=1))
        return gpd.GeoDataFrame(columns, geometry=lines, crs=CRS)[::HOMES]
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=CRS)


def with_a_slip(word, random):
    at = random.integers(1, len(word) - 1)
    letter = random.choice(list(string.ascii_lowercase))
    start, end = word[:at], word[at + 1 :]
    return random.choice(
        [start + end, start + letter + end, start + letter + word[at:], start + end[0] + word[at] + end[1:]]
    )


def typed(home, has_a_namesake, random):
    direction, name, *rest = (random.choice(spellings) for spellings in home.words)
    if random.random() < 0.25 and name.isalpha():
        name = with_a_slip(name, random)
    text = " ".join(filter(None, [str(home.number), direction, name, *rest]))
    if random.random() < 0.3:
        text = random.choice(FLATS).format(text)
    endings = [f" {home.zip}", f" {home.town} MO {home.zip}", f", {home.town}, Missouri {home.zip}-1234"]
    text += random.choice(endings if has_a_namesake else [*endings, "", "", f" {home.town}", f", {home.town}"])
    return random.choice([text, text.lower(), text.upper()])


@pytest.mark.parametrize(
    ("seed", "schema"),
    list(enumerate(["NENA", "NAD", "OpenAddresses", "one column", "one column with no commas", "TIGER"])),
)
def test_nearly_all_find_their_school_and_none_is_given_a_wrong_one(tmp_path, seed, schema):
    random = np.random.default_rng(seed)
    homes = invented(random)
    write(tmp_path, *square(), "[addresses]")
    as_file(schema, homes).to_file(tmp_path / YEAR / "addresses.gpkg")
    page = spatial_ops.lookup(tmp_path, [spatial_ops.read_plan(spatial_ops.load(tmp_path))])
    (tmp_path / "page.html").write_text(page.html, "utf-8")
    homes["has_a_namesake"] = homes.duplicated(["words", "number"], keep=False)
    tried = homes.sample(TRIED, random_state=seed)
    texts = [str(typed(home, home.has_a_namesake, random)) for home in tried.itertuples()]
    with chromium() as browser:
        found = pd.DataFrame(on_a_phone(browser, tmp_path / "page.html").evaluate(_TRY, texts), texts)
    schools = tried["school"].to_numpy()
    is_right = found["schools"].str.join("|") == schools
    assert found.index[found["isFirm"] & ~is_right].tolist() == []
    is_found = is_right[schools != ""]
    assert is_found.mean() >= 0.98, is_found.index[~is_found].tolist()
    assert found["isFirm"].mean() > 0.15
