import hashlib
import json
import re
import shutil
from dataclasses import replace

import dagster as dg
import pandas as pd
import pyarrow.parquet as pq
import pytest
from gerrychain import Graph

import assets.audits
from assets import checks, ensembles
from assets.compute.recipes import Inputs, Recipe
from assets.compute.workers import Workers
from assets.schemas import SCHEMAS
from assets.storage import freshness, stamps
from assets.storage.freshness import Freshness
from assets.storage.part import Part
from assets.storage.store import Store
from assets.storage.tables import PROBLEM_TABLES
from pipelines.cli import main
from pipelines.instance import instance_at
from spatial_ops import hashing
from spatial_ops.inputs.district import District
from spatial_ops.settings import Run
from tests.districts import YEAR, differing_tables, read_tables

ES = Part(YEAR, "es")


def run(folder, *flags):
    return main(["run", str(folder / "d"), "--out", str(folder / "out"), "--workers", "1", *flags])


def written(folder):
    return {path: path.stat().st_mtime_ns for path in (folder / "out").glob("[!.]*/**/*") if path.is_file()}


def rewritten(folder, before, level="es"):
    changed = [path for path, time in written(folder).items() if before.get(path) != time]
    return {path.parents[2].name for path in changed if path.parent.name == f"level={level}"}


def test_pandas_reads_every_table_with_its_schema(finished):
    tables = read_tables(finished / "out")
    assert tables.keys() == SCHEMAS.keys()
    for name, schema in SCHEMAS.items():
        assert pq.read_schema(Store(finished / "out").path(name, ES)).equals(schema.arrow)
    metrics = tables["plan_metrics"].query("level == 'es'").set_index("plan")
    options = metrics.index[metrics["kind"] == "option"].tolist()
    assert options
    drawn = ["spatial*", "baa*", "bcaa*", "aio*", "recommended", *options, "planner", "scenario:bigger"]
    assert metrics.index.tolist() == ["existing", "../<up>", *drawn]
    assert metrics["valid"][drawn].all()
    assert metrics["objective"]["spatial*"] < metrics["objective"]["existing"]
    assert set(tables["audit"].query("level == 'es'")["plan"]) == {"existing", "../<up>", "recommended"}
    assert set(tables["comparison"]["plan"]) == {"existing", "../<up>", "spatial*", "recommended", "planner"}
    assert (tables["tradeoff"]["moved_share"] <= tables["tradeoff"]["max_moved"]).all()
    assert tables["absent_measures"].query("level == 'ms'")["measure"].unique().tolist() == [
        "walkers_lost",
        "bus_riders",
        "bus_cost",
        "dissimilarity",
    ]
    assert len(Graph.from_json(str(Store(finished / "out").path("dual_graph", ES))).edges) == 71


def test_chains_are_spent_on_todays_zones_and_peoples_plans(finished):
    tables = {name: table.query("level == 'es'") for name, table in read_tables(finished / "out").items()}
    steps = tables["audit_chains"].groupby("plan")["steps"].sum()
    assert steps["../<up>"] > 0 == steps["recommended"]
    assert tables["audit"].query("plan == 'recommended'")["p_value"].notna().all()
    today = tables["plan_metrics"].set_index("plan").loc["existing"]
    neutral = tables["neutral_measures"].set_index("measure")["value"]
    assert neutral[["compactness", "mean_travel"]].tolist() == pytest.approx(
        today[["compactness", "mean_travel"]].tolist()
    )
    assert tables["neutral_units"].groupby("unit")["share"].sum().tolist() == pytest.approx([1] * 42)


def test_a_proposals_name_steers_no_path(finished):
    assert sorted(path.name for path in finished.iterdir()) == ["d", "out"]
    assert not [path for path in finished.rglob("*") if "up>" in path.name]


def test_lineage_traces_every_table_to_its_files_and_its_run(finished):
    store = Store(finished / "out")
    lineage = store.read("lineage", ES).frame.set_index("table")
    assert set(lineage.index) == {*SCHEMAS, "dual_graph"} - {"lineage"}
    row = lineage.loc["planner_plans"]
    schools = hashlib.sha256((finished / "d" / YEAR / "schools.csv").read_bytes()).hexdigest()
    assert json.loads(row["input_files"])[f"{YEAR}/schools.csv"] == schools
    assert json.loads(row["settings"])["run"]["effort"] == 0.004
    assert {"units", "edges"} <= json.loads(row["upstream_tables"]).keys()
    with instance_at(store.private / "dagster") as instance:
        assert instance.get_run_by_id(row["dagster_run_id"]).is_success
        events = instance.all_logs(row["dagster_run_id"], of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    assert [event.dagster_event.event_specific_data.passed for event in events] == [True] * 5


def test_an_unchanged_rerun_writes_nothing(copy):
    before = written(copy)
    (copy / "d" / YEAR / "schools.csv").touch()
    assert run(copy) == 0
    assert written(copy) == before


@pytest.mark.long
@pytest.mark.slow
def test_a_new_proposal_costs_its_own_scores_and_audit(copy, monkeypatch):
    audited, real = [], assets.audits.audited
    monkeypatch.setattr(
        assets.audits, "audited", lambda plan, job, **options: audited.append(plan.name) or real(plan, job, **options)
    )
    plan = pd.read_parquet(Store(copy / "out").path("spatial_plans", ES))
    (copy / "d" / YEAR / "plans").mkdir()
    plan[["unit", "school"]].to_csv(copy / "d" / YEAR / "plans/late.csv", index=False)
    before = written(copy)
    assert run(copy) == 0
    assert audited == ["late"]
    assert {"plan_metrics", "audit"} <= rewritten(copy, before)
    assert not rewritten(copy, before) & {"units", "spatial_plans", "planner_plans", "ensemble_plans", "tradeoff"}
    assert rewritten(copy, before, "ms") == {"input_files", "lineage"}
    path = Store(copy / "out").path("audit", ES)
    patched = path.read_bytes()
    path.unlink()
    assert run(copy, "--level", "es") == 0
    assert (len(audited), path.read_bytes()) == (5, patched)


@pytest.mark.long
def test_new_names_and_looks_repeat_no_search_and_reach_every_sentence(copy, monkeypatch):
    settings, schools = copy / "d/district.toml", copy / "d" / YEAR / "schools.csv"
    settings.write_text(settings.read_text().replace("A = 400", "A = 900, C = 1"))
    assert run(copy, "--level", "es") == 0
    before = read_tables(copy / "out", "es")
    assert before["planner_notes"]["note"].str.contains("enough to overfill Plain").any()
    monkeypatch.setattr(Workers, "run", lambda self, tasks: pytest.fail("a search ran") if tasks else [])
    schools.write_text(schools.read_text().replace("Plain", "Fancy").replace("=1+1", "Birch"))
    settings.write_text(settings.read_text() + '[show]\ndistance = "miles"\n[report]\nsuppress_below = 500')
    assert run(copy, "--level", "es") == 0
    after = read_tables(copy / "out", "es")
    assert not [name for name, table in after.items() if re.search(r"Plain|=1\+1", table.to_csv())]
    assert after["planner_notes"]["note"].equals(before["planner_notes"]["note"].str.replace("Plain", "Fancy"))
    assert after["audit_moves"]["answer"].str.contains("Birch").any()
    assert [" mi" in "".join(one["audit_answers"]["rules"]) for one in (before, after)] == [False, True]
    assert after["audit"].drop(columns="verdict").equals(before["audit"].drop(columns="verdict"))


@pytest.mark.long
def test_a_new_style_makes_only_the_report_again(copy, monkeypatch, capsys):
    real = hashing.file_hash
    shown = Freshness(Store(copy / "out"), District(copy / "d"), YEAR)
    assert shown.report_is_current()
    with monkeypatch.context() as edited:
        edited.setattr(hashing, "file_hash", lambda path: "new" if path.suffix == ".css" else real(path))
        for module in (stamps, freshness):
            for version in ("code_version", "report_version"):
                edited.setattr(module, version, getattr(module, version).__wrapped__)
        assert not shown.report_is_current()
        assert run(copy) == 0
        assert shown.report_is_current()
    assert capsys.readouterr().out.count("up to date") == 2


def test_a_step_may_not_read_a_setting_that_it_does_not_declare(finished):
    store = Store(finished / "out")
    stored = {table: store.read(table, ES) for table in (*PROBLEM_TABLES, "settings")}
    recipe = Recipe(lambda inputs: inputs.problem.settings.run.seed, ["comparison"], [], ["rules"], False, None)
    with pytest.raises(LookupError, match=r"\[run\] is read, but"):
        recipe.make(store, ES, stored, None)


@pytest.mark.long
def test_another_seed_reruns_the_searches(copy):
    before = written(copy)
    assert run(copy, "--seed", "9", "--level", "es") == 0
    assert "ensemble_plans" in rewritten(copy, before)
    assert "units" not in rewritten(copy, before)


@pytest.mark.long
def test_a_level_is_recommended_against_the_level_below_and_follows_it(copy):
    store, upper = Store(copy / "out"), Part(YEAR, "ms")

    def pattern_from_the_plans():
        es, ms = (
            store.read("plans", part).frame.query("plan == 'recommended'")["school"].to_numpy() for part in (ES, upper)
        )
        return store.read("units", ES).frame.groupby([es, ms])["students"].sum().to_dict()

    def stored_pattern():
        rows = store.read("feeder_pattern", upper).frame.query("plan == 'recommended'")
        return rows.set_index(["from_school", "to_school"])["students"].to_dict()

    first = stored_pattern()
    assert first == pattern_from_the_plans()
    (copy / "d" / YEAR / "district.toml").write_text('[levels.ms]\n[levels.es.rules]\nlocked = { B = ["u2", "u3"] }')
    assert run(copy, "--level", "ms") == 0
    assert "Level es is not up to date" in store.read("planner_notes", upper).frame["note"][0]
    assert run(copy) == 0
    assert first != stored_pattern() == pattern_from_the_plans()
    assert "not up to date" not in store.report_path(YEAR).read_text()


@pytest.mark.long
def test_with_no_earlier_report_a_level_with_bad_input_is_left_out(copy, capsys):
    shutil.rmtree(copy / "out/report")
    path = copy / "d" / YEAR / "schools.csv"
    path.write_text(path.read_text().replace("A,es,420", "A,es,0").replace("M,ms,200", "M,ms,210"))
    before = written(copy)
    assert run(copy) == 2
    assert "capacity is zero" in capsys.readouterr().err
    assert rewritten(copy, before) == set()
    assert "plan_metrics" in rewritten(copy, before, "ms")
    page = (copy / f"out/report/year={YEAR}/report.html").read_text()
    assert "Elementary schools: not up to date" in page
    assert "capacity is zero" in page
    assert ('id="level-es"' in page, 'id="level-ms"' in page) == (False, True)
    assert main(["report", str(copy / "d"), "--out", str(copy / "out")]) == 1


@pytest.mark.long
def test_a_damaged_or_missing_table_is_made_again(copy, finished):
    store = Store(copy / "out")
    store.path("tradeoff", ES).write_bytes(b"PAR1")
    store.path("moves", ES).unlink()
    assert run(copy) == 0
    assert differing_tables(copy / "out", finished / "out") == []


def test_a_table_of_a_later_format_is_not_overwritten(copy, capsys):
    path = Store(copy / "out").path("lineage", ES)
    pq.write_table(pq.ParquetFile(path).read().replace_schema_metadata({"rezone": '{"format_version": 99}'}), path)
    assert run(copy) == 2
    assert "Upgrade rezone" in capsys.readouterr().err


@pytest.mark.parametrize("check", [checks.every_unit_once, checks.students_conserved, checks.drawn_plans_valid])
def test_each_asset_check_can_fail(finished, check):
    frames = {name: Store(finished / "out").read(name, ES).frame for name in SCHEMAS}
    sections = {row.section: json.loads(row.value) for row in frames["settings"].itertuples()}
    inputs = Inputs(ES, frames, {}, sections, None, {})
    sound = {"spatial_plans": frames["spatial_plans"]} | frames
    broken = sound | {"plans": frames["plans"][1:], "zone_metrics": frames["zone_metrics"][1:]}
    broken["spatial_plans"] = frames["spatial_plans"].assign(school=["A", "B", "C"] * 14)
    assert check(inputs, sound) == []
    assert len(check(inputs, broken)) == 1


def test_the_first_chain_of_each_kind_runs_on_gerrychain_unless_an_engine_is_named(finished, sample_es):
    chains, metrics = (
        Store(finished / "out").read(table, ES).frame for table in ("ensemble_chains", "ensemble_metrics")
    )
    assert chains["engine"].tolist() == ["gerrychain", "compiled"] * 3
    assert (metrics["engine"] == "gerrychain").equals(metrics["chain"] == 0)
    medians = Store(finished / "out").read("comparison", ES).frame.query("measure == 'objective'")
    long_chains = metrics.query("engine == 'compiled'").groupby("ensemble")["objective"].median()
    assert medians["ensemble_median"].tolist() == pytest.approx(long_chains[medians["ensemble"]].tolist())
    assert chains["steps"][1] > 10 * chains["steps"][0]
    for engine in ("gerrychain", "compiled"):
        named = replace(sample_es, settings=sample_es.settings.model_copy(update={"run": Run(engine=engine)}))
        assert {ensembles._engine_and_steps(named, chain)[0] for chain in range(3)} == {engine}


def test_the_level_above_needs_only_a_current_plan_of_the_one_below(copy):
    store = Store(copy / "out")

    def plan_below():
        return Freshness(store, District(copy / "d"), YEAR).plan_below("ms")

    store.path("lineage", ES).unlink()
    assert len(plan_below()) == 42
    store.path("units", ES).write_bytes(store.path("units", Part(YEAR, "ms")).read_bytes())
    assert plan_below().empty


def test_a_chains_sample_in_pieces_fails_its_check(finished):
    frames = {name: Store(finished / "out").read(name, ES).frame for name in (*PROBLEM_TABLES, "ensemble_plans")}
    rows = frames["ensemble_plans"].copy()
    rows.loc[rows.index[-42:], "school"] = ["A", "B", "C"] * 14
    inputs = Inputs(ES, frames, {}, {"rules": {}, "objective": {}, "show": {}}, None, {})
    assert checks.drawn_plans_valid(inputs, {"ensemble_plans": rows}) == ["aio* chain 1 sample 1 is not valid"]
