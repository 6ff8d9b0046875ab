"""Against figures that others worked out for four real districts."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

import spatial_ops
from benchmarks.travel import with_drive_times
from pipelines.cli import main
from spatial_ops.settings import Objective


@pytest.mark.parametrize("level", ["es", "ms", "hs"])
@pytest.mark.parametrize("district", ["loudoun", "fairfax"])
def test_todays_plans_score_as_published(real_districts, district, level):
    published = pd.read_csv(real_districts / "published.csv").set_index(["district", "level", "method"])
    expected = published.loc[district, level, "existing"]
    found = spatial_ops.read_plan(spatial_ops.load(real_districts / district, level=level)).measures
    for ours, theirs in (("objective", "j_mean"), ("balance", "balance_mean"), ("compactness", "compactness_mean")):
        assert found[ours] == pytest.approx(expected[theirs], abs=5e-4)


@pytest.mark.parametrize(
    ("year", "plan", "balance", "compactness", "moved"),
    [
        ("2014-15", "existing", 88.1318, 36.96, 0),
        ("2015-16", "existing", 83.5953, 36.96, 0),
        ("2015-16", "OptA", 85.9189, 40.72, 382),
        ("2015-16", "OptJ", 83.1668, 29.61, 2172),
        ("2015-16", "NovOpt4", 82.6398, 37.07, 688),
    ],
)
def test_baltimores_slivers_are_not_border(real_districts, year, plan, balance, compactness, moved):
    found = spatial_ops.read_plan(spatial_ops.load(real_districts / "baltimore", year), plan).measures
    assert found["balance"] == pytest.approx(balance, abs=1e-4)
    assert found["compactness"] == pytest.approx(compactness, abs=0.5)
    assert (found["students_moved"], found["valid"]) == (moved, plan != "OptJ")


def test_a_plan_beats_baltimores_option_a_on_all_three_counts(real_districts):
    problem = spatial_ops.load(real_districts / "baltimore")
    theirs = spatial_ops.read_plan(problem, "OptA").measures
    settings = problem.settings.model_copy(update={"objective": Objective(compactness=2)})
    ours = spatial_ops.optimize(replace(problem, settings=settings), max_moved=0.06, effort=0.3).measures
    print({name: (ours[name], theirs[name]) for name in ("balance", "compactness", "students_moved")})
    assert ours["valid"]
    assert ours["balance"] > theirs["balance"]
    assert ours["compactness"] > theirs["compactness"]
    assert ours["students_moved"] < theirs["students_moved"]


@pytest.mark.long
def test_beaverton_opens_its_new_school(real_districts):
    problem = spatial_ops.load(real_districts / "beaverton")
    today = spatial_ops.read_plan(problem).measures
    assert (len(problem.edges), round(today["balance"], 2), round(today["compactness"], 2)) == (2770, 85.12, 31.94)
    capped = spatial_ops.optimize(problem, effort=0.4)
    assert 0.8 * 2176 / 12104.1 <= capped.least_cap <= 0.147
    assert capped.measures["moved_share"] <= 0.10
    opened = spatial_ops.optimize(problem, max_moved=capped.least_cap, effort=0.2)
    assert (opened.measures["schools_within"], opened.measures["valid"]) == (6, True)


def test_init_drafts_settings_that_read_baltimore(real_districts, tmp_path):
    shutil.copytree(real_districts / "baltimore/2015-16", tmp_path / "2015-16", ignore=shutil.ignore_patterns("*.toml"))
    assert main(["init", str(tmp_path)]) == 0
    assert spatial_ops.read_plan(spatial_ops.load(tmp_path)).measures["balance"] == pytest.approx(83.5953, abs=1e-4)


def test_loudouns_middle_schools_need_few_moves(real_districts):
    plan = spatial_ops.recommend(spatial_ops.load(real_districts / "loudoun", level="ms"), options=False, effort=0.5)
    assert plan.breaches.empty
    assert 179 <= plan.fewest_possible <= plan.measures["students_moved"] < 1999 / 8


@pytest.mark.parametrize("name", ["OptJ", "NovOpt1", "NovOpt4"])
@pytest.mark.long
def test_baltimores_poor_proposals_are_improvable(real_districts, name):
    problem = spatial_ops.load(real_districts / "baltimore")
    plan = spatial_ops.read_plan(problem, name)
    better = spatial_ops.audit(problem, plan, effort=0.05).better_plan.measures
    assert better["students_moved"] <= plan.measures["students_moved"]
    assert better["balance"] > plan.measures["balance"] + 1


def test_the_drive_times_of_fairfaxs_blocks_are_the_published_ones(real_districts):
    problem = with_drive_times(real_districts, "hs")
    found = [spatial_ops.read_plan(problem, name).measures["mean_travel"] for name in ("existing", "hs_scenario5")]
    assert found == pytest.approx([514.1, 514.6], abs=0.05)
