"""Tiny districts with a random mix of features go through the pipeline, and every output must tell the same story."""

import json
import re
from itertools import count, cycle

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from assets.report_files import _level
from assets.storage.part import Part
from assets.storage.store import Store
from pipelines.cli import main
from spatial_ops.accounts.rounding import Rounded
from spatial_ops.findings import Findings
from spatial_ops.inputs.district import District
from spatial_ops.inputs.own_words import read_words, shipped
from spatial_ops.notes import Note
from spatial_ops.onboarding.checking import check_year
from spatial_ops.plans.measures import MEASURES, heading, written
from spatial_ops.plans.names import Kind, title_of
from spatial_ops.plans.wording import wording
from spatial_ops.report.content import YearResults
from spatial_ops.report.packet.page import packet
from spatial_ops.words.wording import sentences
from tests.districts import YEAR, read_tables
from tests.reader import Page, reader_of
from tests.tiny import Judge, Tiny

QUICK = {"effort": 0.004, "engine": "compiled", "chains": 1, "trials": 1}
OF_FEEDS = ("small_feeds", "feeder_splits")


def pytest_generate_tests(metafunc):
    metafunc.parametrize("mix", range(metafunc.config.getoption("--tiny") // 8))


def mixed(mix, folder):
    """The first district, from this mix's seeds, that can be run. Every other has attendance, and two levels."""
    for seed in count(1000 * mix):
        district = Tiny(seed)
        chance = district.chance
        if mix % 2 == 0 and not (district.has_attendance and district.upper):
            continue
        rates = {school: chance.choice([0.05, 0.3, 0.5]) for school in (*district.sites, None)}
        group = {
            unit: round(size * rates[district.today[unit]] * chance.uniform(0.5, 1.5))
            for unit, size in district.students.items()
        }
        idea = district.today | {unit: chance.choice(list(district.sites)) for unit in chance.sample(district.units, 2)}
        settings = {"run": QUICK, "report": {"suppress_below": chance.choice([5, 10])}}
        if district.maybe(0.6):
            settings["closures"] = {"level": "es", "close": [1]}
        if lead := chance.choice([None, "idea", "s"]):
            settings["packet"] = {"lead": {"es": lead}}
        level = {"groups": {"poor": "poor"}, "proposals": ["idea"]}
        try:
            district.load(folder / str(seed), {"poor": group, "idea": idea}, level, **settings)
        except spatial_ops.InputError:
            continue
        if not check_year(District(folder / str(seed)), YEAR).findings.errors:
            return district, folder / str(seed), np.array(list(group.values()))


class Outputs:
    def __init__(self, folder, out, level):
        self.level = level
        self.problem = spatial_ops.load(folder, level=level)
        self.say = wording(self.problem)
        self.tables = read_tables(out, level)
        self.metrics = self.tables["plan_metrics"].set_index("plan")
        self.plans = self.tables["plans"].drop_duplicates("plan").set_index("plan")
        self.by_title = {
            self.say(title_of(Kind(row.plan_kind), row.label)): row.Index for row in self.plans.itertuples()
        }
        self.by_title |= {row.label: row.Index for row in self.plans.query("plan_kind == 'closure'").itertuples()}
        self.book = pd.read_excel(out / f"report/year={YEAR}/report.xlsx", None)
        self.report, self.packet = (
            self._own_part(out / f"report/year={YEAR}/{name}.html") for name in ("report", "packet")
        )

    def _own_part(self, path):
        """A run that reports two levels is read a level at a time."""
        html = path.read_text()
        starts = {
            "report": ("<h3>{} schools</h3>", '<section class="level" id="level-{}">'),
            "packet": ('id="level-{}"',),
        }
        words = {"es": ["Elementary", "es"], "ms": ["Middle", "ms"]}
        cuts = sorted(
            (html.find(start.format(word)), level)
            for level in words
            for start in starts[path.stem]
            for word in words[level]
            if start.format(word) in html
        )
        ends = [place for place, _ in cuts[1:]] + [len(html)]
        return Page(
            "".join(html[start:end] for (start, level), end in zip(cuts, ends, strict=True) if level == self.level)
        )

    def assert_written(self, plan, label, cell):
        """Returns whether the label is that of a measure."""
        names = [name for name, one in MEASURES.items() if one.shown and heading(self.problem, name) == label]
        if label == self.say(Note("row_rules_broken")):
            assert int(cell) == self.metrics["rules_broken"][plan]
        for name in names:
            expected = written(self.problem, name, self.metrics[name][plan])
            assert cell.split(" (")[0].split(" of ")[0] == expected.split(" of ")[0], (plan, name)
        return bool(names)


def assert_the_tables_agree(outputs):
    tables, metrics = outputs.tables, outputs.metrics
    for name in ("choices", "closures"):
        own = tables[name].set_index("plan")
        shared = own.columns.intersection(metrics.columns).drop("year")
        pd.testing.assert_frame_equal(own[shared], metrics.loc[own.index, shared])
    for table in (tables["moves"], tables["reasons"].dropna(subset="from_school")):
        sums = table.groupby("plan")[["students", "residents"]].sum()
        sums = sums[metrics["students_unassigned"][sums.index] == 0]
        assert sums.to_numpy() == pytest.approx(
            metrics.loc[sums.index, ["students_moved", "residents_moved"]].to_numpy()
        )
    if outputs.level == "ms":
        small = tables["feeder_pattern"].groupby("plan")["small"].sum()
        assert small.tolist() == metrics["small_feeds"][small.index].tolist()
    sheets = {"Plans": "plan_metrics", "Zones": "zone_metrics", "Moves": "moves", "Reasons": "reasons"}
    for sheet, name in (sheets | {"Closures": "closures", "Side effects": "harms", "Phase-in": "phase_in"}).items():
        if len(numbers := tables[name].select_dtypes("number")):
            shown = outputs.book[sheet].query("level == @outputs.level")[numbers.columns]
            assert shown.to_numpy(float) == pytest.approx(numbers.to_numpy(float), nan_ok=True)


def assert_the_pages_agree(outputs):
    compared = 0
    for (_, *titles), *rows in outputs.report.tables_of("options"):
        for label, *cells in rows:
            for title, cell in zip(titles, cells, strict=True):
                compared += outputs.assert_written(outputs.by_title[title], label, cell)
    assert compared > 20

    today = outputs.tables["zone_metrics"].query("plan == 'existing'")
    everyone = today["students"].sum() + outputs.metrics["students_unassigned"]["existing"]
    size = outputs.say(Note("students_and_seats", students=everyone, seats=outputs.problem.seats))
    assert size in outputs.report.text and size in outputs.packet.text
    listed = {row[0]: row[1:] for table in outputs.packet.tables_of("schools") for row in table[1:]}
    for school in today.itertuples():
        assert listed[school.name][1] == f"{school.students:,.0f} ({outputs.say.full(school.utilisation)})"
    lead, *_ = contenders = outputs.book["Comparison"].query("level == @outputs.level")["plan"].tolist()
    assert_the_packets_table_agrees(outputs, list(dict.fromkeys(["existing", *contenders])))
    for move in outputs.tables["moves"].query("plan == @lead").dropna(subset="to_school").itertuples():
        flow = outputs.say(Note("flow", students=move.students, sender=move.from_school, receiver=move.to_school))
        assert (
            move.from_school == move.to_school
            or flow.removesuffix(outputs.say.school(move.to_school)) in outputs.packet.text
        )
    return lead


def assert_the_packets_table_agrees(outputs, plans):
    (((_, *heads), *rows),) = outputs.packet.tables_of("compared")
    names = {text: code.removeprefix("head_of_") for code, text in sentences().items() if code.startswith("head_of_")}
    assert ("Bus riders" in heads) == outputs.metrics["bus_riders"].notna().any()
    for plan, (_, *cells) in zip(plans, rows, strict=False):
        own, shown = outputs.metrics.loc[plan], dict(zip(map(names.get, heads), cells, strict=True))
        for name in shown.keys() & MEASURES:
            assert shown[name].split(" of ")[0] == written(outputs.problem, name, own[name]).split(" of ")[0]
        ends = (f"{end:+.1%}" if abs(end) >= 0.0005 else "0%" for end in (own.holds_from, own.holds_to))
        assert shown["holds"] == ("never" if pd.isna(own.holds_to) else " to ".join(ends))
        assert int(shown["rules_broken"]) == own.rules_broken


def assert_the_packet_needs_no_words_but_its_own(out, level):
    results = YearResults("Tiny", YEAR, [_level(Store(out), Part(YEAR, level))], [])
    spanish = read_words("packet", shipped("packet", "es"), Findings())
    text = Page(packet(results, spanish).decode().partition("<body>")[2]).text
    assert "Términos" in text and not re.search(r"\b(the|and|students?|schools?|from)\b", text)


def assert_the_judge_agrees(outputs, name, judge):
    """It counts pupil by pupil."""
    plan = outputs.tables["plans"].query("plan == @name").set_index("unit")["school"].to_dict()
    own = outputs.metrics.loc[name]
    assert own.students_moved == pytest.approx(judge.moved(plan))
    assert [own.holds_from, own.holds_to] == pytest.approx(np.array(judge.holds(plan), float), nan_ok=True)
    if judge.district.bus_beyond:
        assert own.bus_riders == pytest.approx(judge.riders(plan))
    zones = outputs.tables["zone_metrics"].query("plan == @name").set_index("school")
    for magnet in zones.index.intersection(judge.district.magnet):
        assert zones["students"][magnet] == pytest.approx(judge.hosted(magnet))
    assert zones["students"].sum() == pytest.approx(judge.total(YEAR))


def assert_the_commands_agree(outputs, folder, out, capsys):
    for plan in outputs.plans.query("plan_kind in ['existing', 'proposal', 'recommended']").itertuples():
        given = (
            out / f"report/year={YEAR}/plans/recommended_{outputs.level}.csv"
            if plan.Index == "recommended"
            else plan.Index
        )
        capsys.readouterr()
        assert main(["score", str(folder), "--level", outputs.level, "--plan", str(given), "--json"]) == 0
        document = json.loads(capsys.readouterr().out)
        is_as_drawn = pd.isna(plan.beside)  # A file does not say what it was drawn beside.
        names = [name for name in MEASURES if name in outputs.metrics and (is_as_drawn or name not in OF_FEEDS)]
        found = np.array([document[name] for name in names], float)
        assert found == pytest.approx(
            outputs.metrics.loc[plan.Index, names].to_numpy(float, na_value=np.nan), nan_ok=True
        )
        moves = outputs.tables["moves"].query("plan == @plan.Index")
        assert [move["students"] for move in document["moves"]] == pytest.approx(moves["students"].tolist())
        if plan.Index != "existing":
            assert main(["compare", str(folder), "--level", outputs.level, "--plan", str(given), "--json"]) == 0
            assert document.items() <= json.loads(capsys.readouterr().out)["plans"][1].items()


def assert_the_comparison_is_the_reports(outputs, folder, out, capsys):
    said = outputs.book["Comparison"].query("level == @outputs.level")["plan"].tolist()
    capsys.readouterr()
    assert main(["compare", str(folder), "--level", outputs.level, "--run", str(out), "--json", "--plan", *said]) == 0
    for document in json.loads(capsys.readouterr().out)["plans"]:
        names = [name for name in MEASURES if name in outputs.metrics]
        stored = outputs.metrics.loc[document["plan"], names].to_numpy(float, na_value=np.nan)
        assert np.array([document[name] for name in names], float) == pytest.approx(stored, nan_ok=True)


def assert_no_count_is_pinned(outputs, group, lead):
    """The pages must give the workbook's figures and no others, so a reader of that knows all that is published."""
    problem, book, say = outputs.problem, outputs.book, outputs.say
    rates = problem.capture_rates
    reader, areas = reader_of(book, "poor", group @ rates)
    threshold = problem.settings.report.suppress_below
    for area in areas:
        members, students = group @ (rates * area), problem.students @ area
        fewest, most = reader.possible(area)
        assert fewest <= group @ area <= most
        if min(members, students - members) < threshold <= min(group @ rates, (problem.residents - group) @ rates):
            assert most > fewest, (area, fewest)

    def published(sheet, column, **where):
        rows = book.get(sheet, pd.DataFrame(columns=[*where, column, "rounded_to"]))
        rows = rows[(rows[list(where)] == pd.Series(where)).all(axis=1)]
        return [Rounded(pd.to_numeric(row[column], errors="coerce"), row["rounded_to"]) for _, row in rows.iterrows()]

    brief = [say(one.as_share) for one in published("Groups that move", "share", plan=lead, group="poor")]
    for among in ("displaced", "others moved"):
        brief += [say(one.as_share) for one in published("Who bears it", "share", plan=lead, group="poor", among=among)]
    indices = [published("Segregation", "dissimilarity", plan=name, group="poor")[0] for name in ("existing", lead)]
    brief += [say(index.as_index) for index in indices]
    for page in (outputs.report, outputs.packet):
        (row,) = [row for row in page.tables_of("effects")[0] if row[0].lower() == "poor"]
        assert row[2 : 2 + len(brief)] == brief
    ids = {name: school for school, name in problem.school_names.items()}
    for heads, *rows in outputs.report.tables_of("groups"):
        named = [next(one for one in problem.groups if one in head) for head in heads[1:]]
        for name, *cells in rows:
            for plan, of_group, cell in zip(cycle(("existing", lead)), named, cells):
                shares = published("Groups", "share", plan=plan, group=of_group, school=ids.get(name, name))
                assert cell == say(shares[0].as_share if shares else Note("no_figure"))


@pytest.mark.slow
@pytest.mark.long
def test_every_output_tells_the_same_story(mix, tmp_path, no_run_history, capsys):
    district, folder, group = mixed(mix, tmp_path)
    out = tmp_path / "out"
    assert main(["run", str(folder), "--out", str(out), "--year", YEAR, "--workers", "1"]) == 0
    for level in ("ms", "es") if district.upper else ("es",):
        outputs = Outputs(folder, out, level)
        assert_the_tables_agree(outputs)
        lead = assert_the_pages_agree(outputs)
        assert_the_commands_agree(outputs, folder, out, capsys)
        assert_the_packet_needs_no_words_but_its_own(out, level)
        assert_the_comparison_is_the_reports(outputs, folder, out, capsys)
    for name, judge in (("recommended", Judge(district.under())), ("scenario:s", Judge(district))):
        assert_the_judge_agrees(outputs, name, judge)
    assert_no_count_is_pinned(outputs, group, lead)
