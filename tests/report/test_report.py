import io
import os
import re
import shutil
import subprocess

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

from pipelines.cli import main
from spatial_ops.plans.dual import to_json
from spatial_ops.report import workbook
from spatial_ops.report.labels import Labeller
from tests.districts import CRS, YEAR, grid, load, write
from tests.reader import Page


@pytest.fixture
def folder(finished):
    return finished / f"out/report/year={YEAR}"


def test_the_page_stands_alone_and_keeps_names_as_text(folder):
    page = Page((folder / "report.html").read_text())
    assert not page.tags & {"b", "i", "up", "script"}
    for text in ("<b>A&B</b>", "=1+1", "<i>Test</i> & co", "../<up>"):
        assert text in page.text
    assert all(link.startswith(("#", "data:")) for link in page.links)
    headings = [
        "Findings",
        "The recommended plan moves",
        "What moves, and why",
        "options side by side",
        "The zones",
        "Each plan",
        "Who goes where",
        "How full each",
        "further move",
        "Does it meet the rules",
        "for less",
        "unusual?",
        "Since last",
        "warnings",
        "come from",
        "Appendix, for",
        "R‑hat",
        "the paper's comparison",
    ]
    places = [page.text.index(heading) for heading in headings]
    assert places == sorted(places)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_chromium_lays_the_page_out_and_prints_it(folder, tmp_path):
    """The page forbids scripts, so a copy without that rule measures itself."""
    probe = """<script>
    const maps = [...document.querySelectorAll('.map .units')].map(map => map.getBoundingClientRect().width > 200);
    const fits = document.documentElement.scrollWidth <= innerWidth;
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const labels = [...document.querySelectorAll('text.label')].map(label => label.getBoundingClientRect());
    const clear = labels.length > 10 && labels.every(a => labels.every(b => a === b || !meet(a, b)));
    document.title = JSON.stringify([maps, fits && clear, document.querySelectorAll('b').length]);
    </script>"""
    html = re.sub('<meta http-equiv="Content-Security-Policy".*', "", (folder / "report.html").read_text())
    (tmp_path / "probe.html").write_text(html + probe)
    chromium = ["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    chromium += [
        "--disable-background-networking",
        "--disable-component-update",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    chromium += ["--no-sandbox"] * (os.geteuid() == 0) + ["--window-size=1100,900"]
    options = {"capture_output": True, "text": True, "timeout": 120, "check": True}
    dom = subprocess.run([*chromium, "--dump-dom", (tmp_path / "probe.html").as_uri()], **options).stdout
    assert "<title>[[true,true,true,true,true,true],true,0]</title>" in dom
    subprocess.run(
        [*chromium, f"--print-to-pdf={tmp_path / 'report.pdf'}", (folder / "report.html").as_uri()], **options
    )
    assert 4 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 20


def test_the_workbook_holds_no_formula_and_no_small_count(folder):
    book = openpyxl.load_workbook(folder / "report.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {"=1+1", "<b>A&B</b>"} <= {cell.value for cell in cells}
    groups = pd.read_excel(folder / "report.xlsx", "Groups").query("plan == 'existing'").set_index("school")["share"]
    assert groups["A"] == "suppressed"  # Its count is 7.
    assert (groups == "suppressed").sum() == 1  # The rounding of the other two is cover enough.


def test_unconverged_figures_stay_off_the_page_and_out_of_the_workbook(folder, finished):
    rows = pd.read_parquet(finished / "out/audit")
    sheet = pd.read_excel(folder / "report.xlsx", "Audit")
    rows = sheet[["level", "plan", "measure"]].merge(rows)
    unconverged = ~rows["row_converged"]
    wide = ~rows["measure"].str.startswith("utilisation:")
    is_drawn = rows["plan"] != "recommended"
    page = (folder / "report.html").read_text()
    assert page.count("Not converged") == (unconverged & wide & is_drawn).sum() > 0
    assert page.count("Not drawn") == (wide & ~is_drawn).sum() > 0
    assert sheet["percentile"].isna().tolist() == unconverged.tolist()


def test_the_geopackage_has_units_and_dissolved_zones_in_the_inputs_crs(finished, folder):
    given = gpd.read_parquet(finished / "d" / YEAR / "units.parquet")
    units, zones = (gpd.read_file(folder / "zones.gpkg", layer=layer) for layer in ("units_es", "zones_es"))
    assert units.crs == zones.crs == CRS
    assert units["school_existing"].tolist() == given["school_es"].tolist()
    assert units["school_spatial_star"].equals(units["school_spatial*"])
    assert units["school__up_"].equals(units["school_../<up>"])
    today = zones[zones["plan"] == "existing"].set_index("school")
    assert today.geom_equals(given.dissolve("school_es").geometry).all()
    assert (400 * np.pi * zones.area / zones.length**2).tolist() == pytest.approx(zones["compactness"].tolist())


@pytest.mark.long
def test_a_graph_with_no_current_plan_gets_all_but_the_map(tmp_path, no_run_history):
    units, schools = grid(5, 4, [0, 19])
    graph = to_json(load(tmp_path / "polygons", units.drop(columns="school_es"), schools))
    (write(tmp_path / "d", None, schools) / YEAR / "units.json").write_bytes(graph)
    assert main(["run", str(tmp_path / "d"), "--out", str(tmp_path / "out"), "--effort", "0.01", "--workers", "1"]) == 0
    folder = tmp_path / f"out/report/year={YEAR}"
    text = Page((folder / "report.html").read_text()).text
    assert "There is no map" in text
    assert "Not given, as there is no current plan: students moved" in text
    assert not re.search(r"\b(nan|None)\b(?!\.)", text)
    assert sorted(path.name for path in folder.iterdir()) == ["packet.html", "plans", "report.html", "report.xlsx"]


def test_labels_keep_clear_of_each_other_the_markers_and_the_edge():
    spots = np.random.default_rng(0).uniform(0, 600, (40, 2))
    labeller = Labeller(600, 600, 20, [(x, y, 6) for x, y in spots])
    placed = [label for x, y in spots if (label := labeller.place("Edmondson", x, y))]
    boxes = [
        shapely.box(one.x - one.width / 2 + 1, one.y - 11, one.x + one.width / 2 - 1, one.y + 11) for one in placed
    ]
    covered = shapely.union_all(boxes)
    assert 25 < len(placed) < 40
    assert covered.area == pytest.approx(shapely.area(boxes).sum())
    assert covered.within(shapely.box(0, 0, 600, 600))
    assert not covered.intersects(shapely.multipoints(spots).buffer(5))


@pytest.mark.long
def test_a_plan_is_called_invalid_only_with_a_reason_and_never_for_todays_pieces(tmp_path, no_run_history):
    units, schools = grid(6, 4, [0, 21])
    units.loc[[3, 4, 5], "school_es"] = ["B", "B", "A"]
    units = units.assign(same=units["school_es"], torn=units["school_es"].where(units.index != 23, "A"))
    write(tmp_path / "d", units, schools, '[levels.es]\nproposals = ["same", "torn"]\n[rules]\nutilisation = [0, 9]')
    assert main(["run", str(tmp_path / "d"), "--out", str(tmp_path / "out"), "--effort", "0.01", "--workers", "1"]) == 0
    findings = pd.read_excel(tmp_path / f"out/report/year={YEAR}/report.xlsx")["finding"]
    assert findings[1].startswith("No change is recommended.")
    (invalid,) = findings[findings.str.contains("not a valid plan")]
    assert invalid.startswith("Proposal “torn”")
    assert "It is not a valid plan: the zone of A is in 3 pieces." in invalid


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    book = openpyxl.Workbook(write_only=True)
    workbook._add_sheet(book, "x" * 40, pd.DataFrame({"text": [*"abcd", "e" * 40_000]}))
    book.save(file := io.BytesIO())
    sheets = pd.read_excel(file, None)
    assert list(sheets) == ["x" * 31, "x" * 27 + " (2)", "x" * 27 + " (3)"]
    *short, long = pd.concat(sheets.values())["text"]
    assert (short, len(long), long[-11:]) == ([*"abcd"], 32_767, "(cut short)")
