from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import binom

import spatial_ops
from spatial_ops import Plan, audit
from spatial_ops.auditing import diagnostics
from spatial_ops.auditing.audit import audited
from spatial_ops.auditing.budgets import PercentileBudget
from spatial_ops.auditing.comparison import alternatives
from spatial_ops.auditing.comparison import tested as besag_clifford
from spatial_ops.auditing.reference import references
from spatial_ops.auditing.verdict import seeming_conflicts
from spatial_ops.kernel.space import Space
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Job
from tests.districts import NO_CAP, grid, load, strip, wide_grid
from tests.oracle import Oracle

OPEN = '[levels.es]\ngroups = { few = "few" }\n[rules]\nutilisation = [0.4, 1.6]\nmax_moved = 1\n'


@pytest.mark.slow
@pytest.mark.long
def test_p_values_hold_their_error_rate_on_plans_drawn_from_the_target(tmp_path):
    units, schools = grid(5, 4, [0, 4, 17])
    units["few"] = units["students_es"] * np.random.default_rng(0).random(20)
    problem = load(tmp_path, units, schools, OPEN)
    drawn = spatial_ops.sample(problem, "reversible", 5_000_000, thin=20_000).zones
    rules, flagged, raw = rule_set(problem), 0, []
    for seed, zone in enumerate(drawn):
        # Spokes far too short to mix: the test must hold all the same.
        tables = [
            besag_clifford(problem, one, 100, seed, spokes_a_test=20)
            for one in references(Plan(problem, zone, drawn_under=rules), seed)
        ]
        flagged += min(table["p_value"].min() for table in tables) <= 0.05
        raw.append(np.concatenate([table["p_raw"] <= 0.05 for table in tables]))
    rates = np.mean(raw, axis=0)
    print(f"flagged {flagged} of {len(drawn)}; uncorrected rates {rates}")
    assert len(drawn) == 250
    assert flagged <= binom.ppf(0.999, 250, 0.05)
    assert rates.max() <= binom.ppf(0.9999, 250, 0.05) / 250
    assert rates.max() > 0.025  # It is not merely a test that never rejects.


def test_a_plan_drawn_to_segregate_is_flagged(tmp_path):
    flagged = 0
    for seed in range(10):
        units, schools = grid(10, 10, [22, 27, 72, 77], seed)
        units["few"] = units["students_es"] * (np.random.default_rng(seed).random(100) < 0.4)
        problem = load(tmp_path, units, schools, OPEN + "[objective]\ndiversity = 1")
        zone = segregating_plan(problem, seed)
        matched = references(Plan(problem, zone), seed)[0]
        flagged += besag_clifford(problem, matched, 2400, seed)["p_value"]["dissimilarity:few"] <= 0.05
    assert flagged >= 9


def segregating_plan(problem, seed):
    space = Space.of(rule_set(problem)).reweighted(diversity=-3, moved=0)
    return space.to_units(spatial_plus.search(space, Job(seed, effort=0.05)).zone)


def test_percentiles_match_the_enumerated_alternatives(tmp_path):
    units, schools = grid(4, 3, [0, 3, 9], seed=1)
    problem, oracle = (
        load(tmp_path, units, schools, "[rules]\nutilisation = [0, 9]\nmax_moved = 1"),
        Oracle(units, schools),
    )
    own = next(plan for plan in oracle.valid_plans() if 0.3 < oracle.moved_share(plan) < 0.4)
    plans = [plan for plan in oracle.valid_plans() if oracle.moved_share(plan) <= oracle.moved_share(own)]
    shapes = np.array([oracle.shapes_of(plan).mean() for plan in plans])
    mine = oracle.shapes_of(own).mean()
    below = (shapes < mine - 1e-9) + np.isclose(shapes, mine) / 2
    exact = 100 * np.average(below, weights=[*map(oracle.forests, plans)])
    result = audit(problem, Plan(problem, np.array(own)), effort=0.3)
    row = result.measures.set_index("measure").loc["compactness"]
    assert row["rhat"] < 1.01
    assert row["exact"]
    assert abs(row["percentile"] - exact) < 4 * row["percentile_error"] < 8


def test_a_plan_in_pieces_is_audited_as_it_is(tmp_path):
    units, schools = grid(7, 6, [0, 6, 38])
    units.loc[41, "school_es"], units.loc[20, "school_es"] = "A", None
    problem = load(tmp_path, units, schools)
    plan = spatial_ops.read_plan(problem)
    result = audit(problem, plan, measures=["mean_distance_m"], effort=0.05, workers=1)
    values = result.measures.set_index("measure")["value"]
    assert values["compactness"] == pytest.approx(plan.measures["compactness"])
    assert result.units["agreement"][[41, 20]].tolist() == [1, 1]
    assert result.units["agreement"].min() < 1
    assert "detached units: 1; units without a school: 1" in result.ensembles["description"][0]
    assert not result.measures["exact"].any()
    assert "not exact" in result.verdict
    assert result.measures.equals(audit(problem, plan, measures=["mean_distance_m"], effort=0.05, workers=3).measures)


def independent_headlines(oracle, plan):
    """Lower is better."""
    changed = {*plan[plan != oracle.today], *oracle.today[plan != oracle.today]}
    travel = np.average(oracle.distances(plan), weights=oracle.students)
    schools = len(oracle.sites)
    return np.array(
        [
            len(changed),
            oracle.utilisation(plan).max(),
            100 * oracle.misfit(plan) / schools,
            -100 * oracle.shapes_of(plan).mean(),
            travel,
        ]
    )


def test_a_random_plan_is_improvable_and_the_recommended_one_is_not(tmp_path):
    units, schools = wide_grid(8, 6, [9, 14, 33, 38], seed=2)
    schools["capacity"] = (units.groupby("school_es")["students_es"].sum() * [0.75, 1.1, 1.1, 1.1]).round().to_numpy()
    problem, oracle = load(tmp_path, units, schools, "[rules]\nmax_moved = 0.2"), Oracle(units, schools)
    drawn = spatial_ops.sample(problem, "reversible", 100_000).plan(99)
    result = audit(problem, drawn, effort=0.05)
    better = result.better_plan.zone
    gained = independent_headlines(oracle, drawn.zone) - independent_headlines(oracle, better)
    assert oracle.is_valid(better)
    assert oracle.moved_share(better) <= oracle.moved_share(drawn.zone)
    assert (gained >= [0, -0.002, -0.1, -0.1, -3]).all()
    assert (gained[:4] >= [1, 0.02, 1, 1]).any()
    assert (result.broken, result.answers.improvement[:4]) == ([], "Yes.")
    recommended = spatial_ops.recommend(problem, options=False)
    assert recommended.measures["students_moved"] > 0
    assert not audit(problem, recommended, effort=0.05).improvable


def test_better_alternatives_are_better(sample_es):
    plan = spatial_ops.sample(sample_es, "reversible", 100_000, max_moved=0.05).plan(99)
    result = audit(sample_es, plan, measures=["max_utilisation", "balance"], effort=0.05)
    assert 0 < len(result.better) <= 3
    for other in (one.measures for one in result.better):
        assert other["max_utilisation"] < plan.measures["max_utilisation"]
        assert other["balance"] > plan.measures["balance"]
        assert other["students_moved"] <= plan.measures["students_moved"]
        assert other["compactness"] >= plan.measures["compactness"] - 0.1


def test_matched_plans_move_about_as_few_and_a_waiver_only_moves_the_bound(sample_es):
    zone = sample_es.today.copy()
    zone[sample_es.unit_ids.get_loc("U145")] = sample_es.school_ids.get_loc("E10")
    plan = Plan(sample_es, zone)
    result = audit(sample_es, plan, effort=0.05)
    fullest = result.draws.query("measure == 'max_utilisation'")["value"]
    assert result.broken == ["utilisation"]
    tolerance = result.ensembles["band_tolerance"][0] / sample_es.capacity[plan.tallies.utilisation.argmax()]
    assert 1.2 < fullest.quantile(0.95) <= plan.measures["max_utilisation"] + 2 * tolerance
    assert (result.ensembles["mean_moved_share"] < plan.measures["moved_share"] + 0.01).all()
    assert result.ensembles["tested_among"][0] in result.answers.side_effects


def test_the_cap_does_not_clip_the_window_around_a_plan_that_fills_it(sample_es):
    plan = spatial_ops.read_plan(sample_es, "committee")
    at_cap, uncapped = (
        references(Plan(sample_es, plan.zone, drawn_under=rule_set(sample_es, max_moved=cap)), 3)
        for cap in (plan.measures["moved_share"], 1)
    )
    for one, other in zip(at_cap, uncapped, strict=True):
        assert one.test_window == other.test_window
        assert one.test_space.model.terms["max_moved"] == other.test_space.model.terms["max_moved"] > 86


def test_a_large_district_is_sampled_around_the_changes_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("spatial_ops.auditing.reference._MOST_SCHOOLS", 4)
    units, schools = grid(18, 3, [19, 22, 25, 28, 31, 34])
    problem = load(tmp_path, units, schools, "[rules]\nutilisation = [0, 9]")
    zone = problem.today.copy()
    zone[[2, 20]] = 1
    result = audit(problem, Plan(problem, zone), effort=0.02)
    varies = result.units.groupby("school")["agreement"].min() < 1
    assert varies.tolist() == [True] * 3 + [False] * 3
    assert "Only 3 of the 6 zones vary" in result.ensembles["description"][0]
    assert not result.measures["exact"].any()


def test_too_little_effort_does_not_converge_and_says_what_to_do(sample_es):
    result = audit(sample_es, spatial_ops.read_plan(sample_es), effort=0.001)
    assert not result.converged
    assert "raise the effort" in result.verdict
    assert not result.measures["row_converged"][result.measures["rhat"] >= 1.01].any()
    assert result.measures["measure"][~result.measures["row_converged"]].str.startswith("utilisation:").any()


def test_stuck_chains_are_flagged_not_dropped(tmp_path):
    problem = load(tmp_path, *grid(4, 4, [0, 15]), "[rules]\nmax_moved = 0")
    result = audit(problem, spatial_ops.read_plan(problem), effort=0.1)
    assert result.chains["stuck"].tolist() == [True] * 8
    assert not result.converged
    assert (result.measures["p_value"] == 1).all()
    assert "nothing to compare" in result.verdict


def test_diagnostics_on_chains_with_known_answers():
    noise = np.random.default_rng(0).normal(size=(4, 20_000))
    correlated = lfilter([1], [1, -0.8], noise)
    assert diagnostics.bulk_ess(noise) == pytest.approx(80_000, rel=0.05)
    assert diagnostics.bulk_ess(correlated) == pytest.approx(80_000 * 0.2 / 1.8, rel=0.1)
    assert diagnostics.tail_ess(noise) == pytest.approx(80_000, rel=0.1)
    assert diagnostics.rhat(correlated) < 1.005
    assert diagnostics.rhat(noise + [[0], [0], [0], [1]]) > 1.05
    assert diagnostics.rhat(noise * [[1], [1], [1], [3]]) > 1.05  # Only the folded half sees this.
    assert diagnostics.rhat(noise + np.linspace(0, 2, 20_000)) > 1.05  # Only splitting sees this.
    assert diagnostics.rhat(np.repeat([[0.0], [1.0]], 10, axis=1)) == np.inf
    assert diagnostics.percentile(noise, 0.0) == pytest.approx((50, 50 / 80_000**0.5), rel=0.05)


def two_kinds_of_plan(folder, band, budget):
    """A sheds a unit to B or to C. Within a narrow band, it can neither keep both nor shed both on the way."""
    units, schools = strip([50] * 5, "BAAAC", A=(100, 2), B=(75, 0), C=(75, 4))
    plan = Plan(load(folder, units, schools, NO_CAP + f"utilisation = {band}"), np.array([1, 1, 0, 0, 2]))
    with ThreadPoolExecutor(2) as pool:
        return alternatives(plan, references(plan, 0)[1], Job(0), pool, budget)


def test_chains_that_cannot_converge_end_with_their_trial_and_not_their_budget(tmp_path):
    chains = two_kinds_of_plan(tmp_path, [0.6, 1.4], 1e6)
    assert not chains.checks["row_converged"].any()
    assert chains.spent < chains.budget / 2


def test_rungs_are_added_only_where_the_chains_disagree(tmp_path):
    stuck, free = (two_kinds_of_plan(tmp_path, band, 8e6) for band in ([0.6, 1.4], [0, 9]))
    assert stuck.rungs > 1
    assert stuck.checks["row_converged"].all()
    assert stuck.shares()[1] == pytest.approx([0.5, 0.5, 0], abs=0.07)
    assert free.rungs == 1


def test_with_no_budget_there_are_the_same_p_values_and_no_percentiles(sample_es):
    plan = spatial_ops.read_plan(sample_es, "committee")
    bare, small = (
        audited(plan, Job(0, effort=0.02), is_recommended=True, budget=one)
        for one in (PercentileBudget.NONE, PercentileBudget.SMALL)
    )
    assert list(bare.measures) == list(small.measures)
    assert bare.measures["p_value"].equals(small.measures["p_value"])
    assert bare.answers == small.answers
    assert bare.measures["percentile"].isna().all()
    assert small.measures["percentile"].notna().all()
    assert not bare.measures["row_converged"].any()
    assert bare.chains["steps"].sum() == len(bare.draws) == 0


@pytest.mark.parametrize(
    ("measure", "percentile", "p_value", "is_converged", "code"),
    [
        ("mean_travel", 99, 0.4, True, "far_out_but_usual"),
        ("mean_travel", 99, 0.4, False, None),
        ("mean_travel", 1, 0.9, True, "far_out_but_good"),
        ("mean_travel", 20, 0.9, True, None),
        ("mean_travel", 60, 0.02, True, "unusual_but_inside"),
        ("mean_travel", 99, 0.02, True, None),
        ("compactness", 1, 0.4, True, "far_out_but_usual"),
        ("utilisation:A", 1, 0.4, True, "far_out_but_usual"),
    ],
)
def test_a_percentile_and_a_p_value_that_seem_to_disagree_get_a_word(measure, percentile, p_value, is_converged, code):
    row = pd.DataFrame([[measure, percentile, p_value, is_converged]])
    row.columns = ["measure", "percentile", "p_value", "row_converged"]
    assert seeming_conflicts(row.assign(ensemble="matched")).dropna().tolist() == ([code] if code else [])
