"""The board's packet, and the sentences and tables that it shares with the report."""

import re
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest

from pipelines.cli import main
from spatial_ops import InputError, Plan, optimize, read_plan
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.findings import outlook, riders
from spatial_ops.notes import Note
from spatial_ops.plans.counting import obstacle
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.plans.scenarios import with_closed
from spatial_ops.report.packet.blocks import Text
from spatial_ops.report.packet.fitting import SHEET_MM, Fitter, MapRoom, Passage, Wants
from tests.browser import chromium, pages_printed, sheets_that_overflow
from tests.districts import NO_CAP, YEAR, load, strip, wide_grid, write
from tests.reader import Page

LONG = "Memorial Charter Academy of {} <b>Heights</b>"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="it needs chromium")
@pytest.mark.long
def test_a_crowded_packet_keeps_to_two_pages_and_leads_with_the_boards_choice(tmp_path, no_run_history):
    units, schools = wide_grid(9, 7, [row * 18 + column * 2 + 10 for row in range(3) for column in range(4)])
    groups = {f"group {number}": units["students_es"] // (2 + 9 * number) for number in range(8)}
    units = units.assign(**groups, later=units["students_es"] * 1.1)
    settings = f"""
        [levels.es]
        groups = {{ {", ".join(f'"{name}" = "{name}"' for name in groups)} }}
        forecasts = {{ "2030-31" = "later" }}
        [scenarios.swap]
        level = "es"
        close = ["B", "C"]
        open = [{{ school = "New", capacity = 200, unit = "u3" }}]
        [packet]
        lead = {{ es = "swap" }}
        words = "es"
        [rules]
        max_moved = 0.5
        [phase_in]
        stay = [3, 4, 5]
        [run]
        effort = 0.005
        chains = 1
        trials = 1
    """
    write(tmp_path / "d", units, schools.assign(name=schools["school"].map(LONG.format)), settings)
    assert main(["run", str(tmp_path / "d"), "--out", str(tmp_path / "out"), "--workers", "1"]) == 0
    folder = tmp_path / f"out/report/year={YEAR}"
    text = Page((folder / "packet.html").read_text()).text
    assert f"It closes {LONG.format('B')} and {LONG.format('C')} and opens New (200 seats, in unit u3)." in text
    assert f"Close {LONG.format('B')} and {LONG.format('C')} and open New" in text and "swap" not in text
    assert "Plan B: No closure; " in text and "Recommended" not in text and "A search found" in text
    assert not re.search(r"\b\d+\.\d+ students", text)
    report = Page((folder / "report.html").read_text()).text
    assert "too small in most zones to be shown by school: group 1, group 2" in report
    phasing = pd.read_parquet(tmp_path / "out/phase_in").query("plan == 'scenario:swap'")
    assert phasing["plan_year"].max() == 3 and not phasing.query("school == 'B'")["students"].any()
    with chromium() as browser:
        page = browser.new_page()
        for name, font in product(("packet.html", "translations/packet-es.html"), ("Arial", "DejaVu Sans")):
            page.goto((folder / name).as_uri())
            page.add_style_tag(content=f'body {{ font-family: "{font}" }}')
            assert sheets_that_overflow(page) == []
            assert [pages_printed(page, paper) for paper in ("A4", "Letter")] == [2, 2]


def test_a_lead_that_is_no_plan_is_refused(tmp_path, capsys):
    write(tmp_path, *strip([9, 9], "AB", A=(9, 0), B=(9, 1)), '[packet]\nlead = { es = "recomended" }')
    assert main(["check", str(tmp_path)]) == 2
    assert 'Did you mean "recommended"' in "".join(capsys.readouterr())


def test_a_reason_names_the_other_school_and_never_goes_in_a_circle(tmp_path):
    problem = load(tmp_path, *strip([50] * 6, "AABBCC", A=(100, 0), B=(100, 2), C=(130, 5)), NO_CAP)
    plan = Plan(with_closed(problem, ["A"]), np.array([0, 0, 0, 1, 1, 1]))
    assert Account(plan).table_of_reasons()["reason"].tolist() == ["A closes", "Fills C (77% to 115%)"]
    problem = load(tmp_path, *strip([50] * 6, "AABBCC", A=(100, 0), B=(100, 2), C=(120, 5)), NO_CAP)
    plan = Plan(with_closed(problem, ["A"]), np.array([0, 0, 0, 1, 1, 1]))
    assert Account(plan).table_of_reasons()["reason"][1] == "Makes room at B for the students who come from A"


def test_a_school_that_a_plan_empties_is_not_said_to_be_filled(tmp_path):
    problem = load(tmp_path, *strip([50, 10, 20, 40, 50], "AABBC", A=(60, 0), B=(100, 2), C=(90, 4)), NO_CAP)
    account = Account(Plan(problem, np.array([0, 1, 1, 2, 2])))
    codes = {flow.receiver: reason.note.code for flow, reason in account.reasons.items()}
    assert codes == {"C": "fills", "B": "refills_to_fill"}


def test_the_outlook_counts_the_schools_that_are_outside_in_the_year_that_it_names(tmp_path):
    units, schools = strip([100, 100], "AB", A=(100, 0), B=(100, 1))
    settings = '[levels.es]\nforecasts = { "2027-28" = "soon", "2031-32" = "late" }'
    problem = load(tmp_path, units.assign(soon=[130, 100], late=[100, 70]), schools, settings)
    then, before = outlook(read_plan(problem), Note("this_plan"))
    assert (then.values["year"], then.values["schools"]) == (
        "2031-32",
        [Note("school_at", school="B", utilisation=0.7, when=Note("in_year", year="2031-32"))],
    )
    assert before.values["schools"] == [Note("school_when", school="A", when=Note("in_year", year="2027-28"))]


def test_nothing_is_blamed_on_a_rule_that_the_district_lacks(tmp_path):
    problem = load(tmp_path, *strip([150, 10, 40], "ABB", A=(100, 0), B=(100, 2)))
    cause = obstacle(rule_set(problem).constraints).values["obstacle"]
    assert cause == Note("overfilled", who=[Note("who_live_on_site")], schools=["A"])
    with pytest.raises(InputError, match=r"but schools' own units alone move .*or more\.$"):
        rule_set(load(tmp_path, *strip([50, 50, 50], "ABA", A=(90, 0), B=(60, 2))))
    torn = load(tmp_path, *strip([50, 50, 50], "ABA", A=(90, 0), B=(60, 1)), '[rules]\ndetached = "repair"')
    assert Note("pieces_left_within", limits=[Note("the_cap")]) in optimize(torn, effort=0.01).noted


def test_a_school_that_is_outside_for_years_is_said_to_be_so_for_them_all(tmp_path):
    units, schools = strip([100, 100], "AB", A=(100, 0), B=(100, 1))
    years = {f"{year}-{year - 1999}": "high" for year in range(2026, 2035)} | {"2035-36": "students_es"}
    settings = "[levels.es.forecasts]\n" + "".join(f'"{year}" = "{column}"\n' for year, column in years.items())
    account = Account(read_plan(load(tmp_path, units.assign(high=[130, 100]), schools, settings)))
    assert "A from 2026-27 to 2034-35" in account.say.paragraph(outlook(account.plan, Note("this_plan")))
    assert "outside the band from 2026-27 to 2034-35" in account.plan.breaches["detail"][0]


def test_lists_grow_in_turn_until_the_sheets_are_full():
    def lines(number):
        return [Text("word")] * number

    sections = [Passage(lines, ["a"], follows_the_map=True), Passage(lines, ["b"], opens_the_second_sheet=True)]
    fitter = Fitter(sections, Text("head"), Text("legend"), MapRoom(70, 100, 165))
    few = {"a": 1, "b": 1}
    layout = fitter.fitted(Wants(few, few, {"a": 500, "b": 500}))
    line = Text("word").height(layout.scale)
    assert abs(layout.lengths["a"] - layout.lengths["b"]) <= 1
    assert SHEET_MM - line < line * (1 + len(layout.second)) <= SHEET_MM
    assert layout.map_mm + line * (2 + len(layout.after_map)) == pytest.approx(SHEET_MM)
    assert fitter.fitted(Wants(few, few, {"a": 5, "b": 5})).lengths == {"a": 5, "b": 5}


def test_each_years_riders_stand_beside_those_of_todays_zones_in_that_year(tmp_path):
    units, schools = strip([60, 60, 60, 60], "AABB", A=(100, 0), B=(100, 3))
    settings = '[levels.es]\nforecasts = { "2026-27" = "half" }\n[costs]\nbus_beyond_m = 500\n[phase_in]\nstay = [5]'
    account = Account(Plan(load(tmp_path, units.assign(half=30), schools, settings), np.array([0, 1, 1, 1])))
    _, by_year = riders(account.plan, account.phase_in)
    assert account.say(by_year) == "Year by year: in 2025-26, 120 against 120; in 2026-27, 60 against 60."


def test_an_earlier_year_need_not_have_the_boards_plan(tmp_path):
    units, schools = strip([9, 9], "AB", A=(9, 0), B=(9, 1))
    settings = '[packet]\nlead = { es = "idea" }'
    write(tmp_path, units, schools, settings, "2024-25")
    (write(tmp_path, units, schools, settings) / YEAR / "plans").mkdir()
    (tmp_path / YEAR / "plans/idea.csv").write_text("unit,school\nu0,A\nu1,B")
    assert main(["check", str(tmp_path)]) == 0
