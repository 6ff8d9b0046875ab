"""The look-up page, in a real browser at the size of a phone."""

import json
import re
import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError, Plan
from tests.browser import chromium, looked_up, on_a_phone, swipe, taps
from tests.districts import CRS, X0, Y0, YEAR, square, with_middle_schools, write
from tests.streets.test_trips import line

MARKUP = "</script><img src=x onerror=alert(1)>"
SETTINGS = '[streets]\n[addresses]\n[phase_in]\nstay = [5]\nfirst_year = "2026-27"\n'
needs_a_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="it needs chromium")


@pytest.fixture
def town(tmp_path):
    """Unit U02 moves from Alder to Birch. Rim Road runs along its north side, and Short Close within it."""
    units, schools = square()
    units["students_es"] += 7000
    schools["name"] = ["Alder", "Birch", MARKUP, "Damson"]
    write(tmp_path / "d", *with_middle_schools(units, schools.assign(capacity=63_000), 18), SETTINGS)
    streets = {
        "Rim Road": line(0, 500, 1500, 500),
        "Short Close": line(1100, 100, 1400, 100),
        MARKUP: line(100, 2000, 900, 2000),
    }
    numbers = {"LFROMHN": [1, 1, None], "LTOHN": [99, 19, None], "RFROMHN": [2, 2, None], "RTOHN": [98, 20, None]}
    lines = gpd.GeoDataFrame({"name": list(streets), **numbers}, geometry=list(streets.values()), crs=CRS)
    for name in ("streets", "addresses"):
        lines.to_file(tmp_path / "d" / YEAR / f"{name}.gpkg")
    (tmp_path / "plan.csv").write_text("unit,school\nU02,B")
    return tmp_path


def page_of(town, *flags):
    arguments = [town / "d", "--plan", "es", town / "plan.csv", "--out", town / "page.html", *flags]
    assert main(["lookup", *map(str, arguments)]) == 0
    return town / "page.html"


@needs_a_browser
def test_taps_and_addresses_get_the_schools_that_shapely_gives(town):
    random = np.random.default_rng(0)
    problem = spatial_ops.load(town / "d", level="es")
    plan = Plan(problem, random.integers(0, 4, 36))
    spots = gpd.GeoSeries(shapely.points(random.uniform(0, 3000, (500, 2)) + (X0, Y0)), crs=CRS)
    addresses = [f"{row // 7 + 1}{'A' * (row % 9 == 0)} N {row % 7}th St" for row in range(len(spots))]
    (town / "d" / YEAR / "addresses.gpkg").unlink()
    flats = [f"{address} Apt 2" if row % 5 else address.upper() for row, address in enumerate(addresses)]
    gpd.GeoDataFrame({"FULL_ADDR": flats}, geometry=spots.to_crs(4326)).to_file(town / "d" / YEAR / "addresses.gpkg")
    (town / "page.html").write_text(spatial_ops.lookup(town / "d", [plan]).html, "utf-8")
    units = shapely.STRtree(square()[0].geometry.to_numpy()).query(spots.to_numpy(), "within")[1]
    expected = [[problem.names[zone[unit]] for zone in (problem.today, plan.zone)] for unit in units]
    with chromium() as browser:
        page = on_a_phone(browser, town / "page.html")
        assert (
            looked_up(page, [address.replace("N ", "north ").replace("St", "Street") for address in addresses])
            == expected
        )
        assert taps(page, spots) == expected


@needs_a_browser
def test_a_parent_is_told_the_year_and_never_a_guess(town):
    faults = []
    with chromium() as browser:
        page = on_a_phone(browser, page_of(town), faults)

        def answer_to(text):
            page.get_by_label("Your address or street").fill(text)
            page.keyboard.press("Enter")
            return page.inner_text("#answer")

        assert re.search(r"Today\s+Alder\s+From 2026-27\s+Birch.*Middle.*No change", answer_to("4 short close"), re.S)
        page.select_option("#grade", "5")
        told = page.inner_text("#answer")
        assert "may stay at Alder until the end of 2026-27, or go to Birch" in told and "starts at M in 2027-28" in told
        page.select_option("#grade", "K")
        assert "Your child goes to Birch from 2026-27." in page.inner_text("#answer")
        page.select_option("#grade", "3")
        assert "Staying at Alder is not offered" in page.inner_text("#answer")
        assert "split between zones" in answer_to("Rim Rd") and "One of these" in page.inner_text("#answer")
        assert "more than one zone" in answer_to("40 Rim Road")  # The range runs through both.
        assert "more than one" not in answer_to("41 Rim Road") and "Birch" not in page.inner_text("#answer")
        assert "could not match “springfield”" in answer_to("41 Rim Road, Springfield")
        assert "We do not have that number" in answer_to("400 Short Close")
        assert "no street like that" in answer_to("Nowhere Lane")
        assert "Which street" in answer_to("3 sho") and "Birch" not in page.inner_text("#answer")
        page.get_by_role("button", name="3 Short Close").press("Enter")
        assert "Birch" in page.inner_text("#answer")
        assert answer_to(MARKUP).count(MARKUP) == 3 and page.locator("img").count() == 0
        page.focus("#map")
        page.keyboard.press("Enter")
        assert "The place that you picked" in page.inner_text("#answer")
        page.locator("#map").scroll_into_view_if_needed()
        page.tap("#map", position={"x": 100, "y": 100})
        page.wait_for_timeout(500)
        assert page.locator("#answer .level").count() == 2
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert faults == []


def answer_to(page, text, grade=None):
    if grade:
        page.select_option("#grade", grade)
    looked_up(page, [text])
    return " ".join(page.inner_text("#answer").split())


@needs_a_browser
def test_the_page_knows_where_the_district_ends_and_which_flat_is_where(town):
    with chromium() as browser:
        lines = {"FULLNAME": "Quarry Rd", "LFROMHN": [1, 201], "LTOHN": [199, 999], "RFROMHN": 0, "RTOHN": 0}
        shapes = [line(2000, 700, 2900, 700), line(2900, 700, 4500, 700)]
        gpd.GeoDataFrame(lines, geometry=shapes, crs=CRS).to_file(town / "d" / YEAR / "addresses.gpkg")
        named = {"name": ["Quarry Rd", "Long Lane", "Rim Road"]}
        shapes = [line(2000, 700, 4500, 700), line(0, 400, 2000, 700), line(0, 400, 0, 2000)]
        gpd.GeoDataFrame(named, geometry=shapes, crs=CRS).to_file(town / "d" / YEAR / "streets.gpkg")
        page = on_a_phone(browser, page_of(town))
        assert ["outside" in answer_to(page, f"{number} Quarry Rd") for number in (151, 901, "")] == [False, True, True]
        homes = {"640 S St": 100, "640 South St": 2100, "9 Pine Rd Lot 1": 100, "9 Pine Rd Lot 2": 2100, "5 S St": 3200}
        spots = [line(x, 700, x, 702).centroid for x in homes.values()]
        gpd.GeoDataFrame({"address": [*homes]}, geometry=spots, crs=CRS).to_file(town / "d" / YEAR / "addresses.gpkg")
        page = on_a_phone(browser, page_of(town))
        assert [found[:1] for found in looked_up(page, [*homes])] == [["Alder"], ["Birch"], ["Alder"], ["Birch"], []]
        assert "more than one zone" in answer_to(page, "9 Pine Rd") and "outside" in answer_to(page, "5 S St")
        assert ["outside" in answer_to(page, street) for street in ("Quarry Rd", "Long Lane")] == [True, False]


@needs_a_browser
def test_no_word_is_taken_for_another_part_of_the_address(town):
    alder = ["16 Oak St Bldg 1 Unit 2", "5 Oak St Apt 2W", "14 Oak St", "9 Lake Front Dr", "20 Park Ave, West End"]
    birch = ["16 Oak St Bldg 2 Unit 1", "5 Oak St W", "14A Oak St", "9 Lake Dr", "20 Park Ave West, End"]
    spots = [line(x, 700, x, 702).centroid for x in (100, 2100) for _ in alder]
    gpd.GeoDataFrame({"address": alder + birch}, geometry=spots, crs=CRS).to_file(town / "d" / YEAR / "addresses.gpkg")
    named = {"name": ["New Rd", "New Rd", "Old Highway", "Old Highway 63"]}
    named["highway"] = ["residential", "construction", "residential", "residential"]
    lines = [line(0, 400, 900, 400), line(1600, 400, 2500, 400), line(0, 400, 0, 2000), line(2100, 100, 2900, 100)]
    gpd.GeoDataFrame(named, geometry=lines, crs=CRS).to_file(town / "d" / YEAR / "streets.gpkg")
    firm = {"16 Oak St Bldg 2": "Birch", "16 Oak St #2": "Alder", "Old Hwy 63": "Birch"}
    firm |= dict.fromkeys(alder, "Alder") | dict.fromkeys(birch[:-1], "Birch")
    with chromium() as browser:
        page = on_a_phone(browser, page_of(town))
        assert [found[:1] for found in looked_up(page, [*firm])] == [[school] for school in firm.values()]
        assert looked_up(page, ["5 Oak St Apt 2 W", "14 Oak St #A", "Old Highway 36"]) == [[]] * 3
        assert "Old Highway 63" in page.inner_text("#answer")
        assert "more than one zone" in answer_to(page, "16 Oak St 2nd floor") and "split" in answer_to(page, "New Rd")


@needs_a_browser
def test_years_follow_from_grades_with_a_first_year_for_each_level_and_with_paired_schools(town):
    units, schools = with_middle_schools(*square(), 18)
    schools["name"] = ["Alder", "Birch", "Elm", "Damson", "Moss", "North"]
    schools["grades"] = ["K-2", "K-5", "3-5", "K-5", "6-8", "6-8"]
    years = 'stay = [8]\nfirst_year = { es = "2026-27", ms = "2028-29" }'
    settings = f'[streets]\n[schools]\ngrades = "grades"\npaired = [["A", "C"]]\n[phase_in]\n{years}'
    write(town / "d", units, schools, settings)
    (town / "middle.csv").write_text("unit,school\nU02,N")
    with chromium() as browser:
        page = on_a_phone(browser, page_of(town, "--plan", "ms", town / "middle.csv"))
        told = {grade: answer_to(page, "Short Close", grade) for grade in "14567"}
        assert "Today Alder From 2026-27 Birch" in told["1"] and "Today Elm From 2026-27 Birch" in told["4"]
        assert "starts at North in 2028-29" in told["4"]
        assert "starts at Moss in 2027-28. Your child goes to North from 2028-29. Staying at Moss is not" in told["5"]
        assert "may stay at Moss until the end of 2028-29" in told["6"] and "finishes at Moss" in told["7"]
        assert page.input_value("#level") == "0"  # No level changes for this child, so it shows the first that does.
        answer_to(page, "Short Close", "6")
        assert page.input_value("#level") == "1"
        middle = spatial_ops.read_plan(spatial_ops.load(town / "d", level="ms"))
        (town / "page.html").write_text(spatial_ops.lookup(town / "d", [middle]).html, "utf-8")
        assert "starts at Moss in 2032-33" in answer_to(on_a_phone(browser, town / "page.html"), "Short Close", "2")
    write(town / "d", units, schools, settings.replace("ms =", "hs ="))
    with pytest.raises(InputError, match='has no level "hs"'):
        spatial_ops.load(town / "d", level="es")


@needs_a_browser
def test_a_double_tap_zooms_and_the_buttons_keep_the_pin_in_view(town):
    with chromium() as browser:
        page = on_a_phone(browser, page_of(town))
        page.locator("#map").scroll_into_view_if_needed()
        box = page.locator("#map").bounding_box()
        x, y = box["x"] + 30, box["y"] + box["height"] - 60
        scale = page.evaluate("DOUBLE_TAP.milliseconds = 1500, map.scale")  # For a busy machine.
        for _ in range(2):
            page.touchscreen.tap(x, y)
        assert page.evaluate("[map.scale, map.tapped]") == [2 * scale, None]
        assert (page.inner_text("#answer"), page.locator("#map").bounding_box()) == ("", box)
        page.touchscreen.tap(x, y)
        page.wait_for_selector("#answer .level")
        pin = page.evaluate("map.toScreen(map.pin)")
        for _ in range(3):
            page.tap("#zoom-in")
        assert page.evaluate("map.toScreen(map.pin)") == pytest.approx(pin)
        page.locator("#map").press("ArrowLeft")
        assert page.evaluate("map.toScreen(map.pin)") == pytest.approx([pin[0] + 40, pin[1]])
        page.keyboard.press("-")
        scale, box = page.evaluate("map.scale"), page.locator("#map").bounding_box()
        y = box["y"] + box["height"] / 2
        swipe(page, [(100, y), (125, y)], [(200, y), (175, y)])
        assert page.evaluate("[map.scale, map.tapped]") == [pytest.approx(scale / 2), None]


@needs_a_browser
def test_a_translation_breaks_neither_the_search_nor_the_layout(town):
    label = "La escuela a la que su hijo o su hija asiste actualmente"
    forms = 'rd = "carretera"\n"cañ." = "cañada"\n"callejón" = "close"'
    (town / "words.toml").write_text(f'today = "{label}"\nsearch = "{label}"\n[short_forms]\n{forms}', "utf-8")
    with chromium() as browser:
        page = on_a_phone(browser, page_of(town, "--words", town / "words.toml"))
        texts = ["41 rim rd", "41 Rim Carretera", "4 short callejon"]
        assert [found[0] for found in looked_up(page, texts)] == ["Alder"] * 3
        assert min(page.locator(part).first.bounding_box()["width"] for part in ("dd", "#address")) > 150
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_page_holds_no_count_and_no_unit(town):
    text = page_of(town).read_text("utf-8")
    content = json.loads(re.search(r'id="content">(.*?)</script>', text)[1])
    assert not re.search(r"\b70[2-9]\d\b|63,?000|\bU02\b|students", json.dumps(content))
    assert len(content["areas"]) == 5 < 36


def test_its_words_can_be_translated_and_a_faulty_translation_is_refused(town, capsys):
    words = town / "words.toml"
    page_of(town, "--words", words)
    words.write_text(words.read_text("utf-8").replace("Find your schools", "Busque <su> escuela"), "utf-8")
    assert "<h1>Busque &lt;su&gt; escuela</h1>" in page_of(town, "--words", words).read_text("utf-8")
    words.write_text('moves = "Va a {escuela}"\ntitel = "x"')
    with pytest.raises(InputError, match=r'(?s)moves: .*\{school\}, \{year\}.*titel: .*Did you mean "title"'):
        spatial_ops.lookup(town / "d", [spatial_ops.read_plan(spatial_ops.load(town / "d", level="es"))], words=words)


def test_check_finds_a_fault_in_the_addresses(town, capsys):
    (town / "d" / YEAR / "district.toml").write_text('[addresses]\nto_left = "LAST"')
    assert main(["check", str(town / "d"), "--layer", str(town / "places.gpkg")]) == 2
    assert re.search(r"error: .*addresses\.gpkg.*LAST", capsys.readouterr().err)


def test_the_file_of_students_is_refused_as_addresses(town):
    plan = spatial_ops.read_plan(spatial_ops.load(town / "d", level="es"))
    (town / "d" / YEAR / "district.toml").write_text('[students]\nfile = "addresses.gpkg"')
    with pytest.raises(InputError, match="it is the file of students"):
        spatial_ops.lookup(town / "d", [plan])


def test_it_takes_a_reports_plan_by_name_and_words_from_the_districts_folder(finished, tmp_path):
    district = shutil.copytree(finished / "d", tmp_path / "d")
    (district / "mine.toml").write_text('title = "Nuestras escuelas"')
    drawn = finished / f"out/report/year={YEAR}/plans/recommended_es.csv"
    for name, flags in {"by_name": ["recommended", "--run", finished / "out"], "by_file": [drawn]}.items():
        arguments = [
            "lookup",
            district,
            "--plan",
            "es",
            *flags,
            "--words",
            "mine.toml",
            "--out",
            tmp_path / f"{name}.html",
        ]
        assert main(list(map(str, arguments))) == 0
    page = (tmp_path / "by_name.html").read_text()
    assert page == (tmp_path / "by_file.html").read_text() and "<h1>Nuestras escuelas" in page
