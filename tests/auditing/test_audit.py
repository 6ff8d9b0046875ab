import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binom

import spatial_ops
from spatial_ops import Plan, audit
from spatial_ops.auditing import diagnostics
from spatial_ops.auditing.audit import tested as besag_clifford
from spatial_ops.auditing.reference import references
from spatial_ops.kernel.space import Space
from spatial_ops.plans.rules import rule_set
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Job
from tests.districts import grid, load
from tests.oracle import Oracle

OPEN = '[levels.es]\ngroups = { few = "few" }\n[rules]\nutilisation = [0.4, 1.6]\nmax_moved = 1\n'


@pytest.mark.slow
def test_p_values_hold_their_error_rate_on_plans_drawn_from_the_target(tmp_path):
    units, schools = grid(5, 4, [0, 4, 17])
    units["few"] = units["students_es"] * np.random.default_rng(0).random(20)
    problem = load(tmp_path, units, schools, OPEN)
    drawn = spatial_ops.sample(problem, "reversible", 20_000_000, thin=20_000).zones
    rules, flagged, raw = rule_set(problem), 0, []
    for seed, zone in enumerate(drawn):
        # Spokes far too short to mix: the test must hold all the same.
        tables = [
            besag_clifford(problem, one, 100, seed, spokes_a_test=20) for one in references(problem, rules, zone, seed)
        ]
        flagged += min(table["p_value"].min() for table in tables) <= 0.05
        raw.append(np.concatenate([table["p_raw"] <= 0.05 for table in tables]))
    rates = np.mean(raw, axis=0)
    print(f"flagged {flagged} of {len(drawn)}; uncorrected rates {rates}")
    assert len(drawn) == 1000
    assert flagged <= binom.ppf(0.999, 1000, 0.05)
    assert rates.max() <= binom.ppf(0.9999, 1000, 0.05) / 1000
    assert rates.max() > 0.025  # It is not merely a test that never rejects.


def test_a_plan_drawn_to_segregate_is_flagged(tmp_path):
    flagged = 0
    for seed in range(10):
        units, schools = grid(10, 10, [22, 27, 72, 77], seed)
        units["few"] = units["students_es"] * (np.random.default_rng(seed).random(100) < 0.4)
        problem = load(tmp_path, units, schools, OPEN + "[objective]\ndiversity = 1")
        zone = segregating_plan(problem, seed)
        matched = references(problem, rule_set(problem), zone, seed)[0]
        flagged += besag_clifford(problem, matched, 2400, seed)["p_value"]["dissimilarity:few"] <= 0.05
    assert flagged >= 9


def segregating_plan(problem, seed):
    space = Space.of(problem, rule_set(problem), "planner").reweighted(diversity=-3, moved=0)
    return space.to_units(spatial_plus.search(space, Job(seed, effort=0.05)).zone)


def test_percentiles_match_the_enumerated_alternatives(tmp_path):
    units, schools = grid(4, 3, [0, 3, 9], seed=1)
    problem, oracle = (
        load(tmp_path, units, schools, "[rules]\nutilisation = [0, 9]\nmax_moved = 1"),
        Oracle(units, schools),
    )
    own = next(plan for plan in oracle.valid_plans() if 0.3 < oracle.moved_share(plan) < 0.4)
    shapes = np.array(
        [oracle.shapes_of(p).mean() for p in oracle.valid_plans() if oracle.moved_share(p) <= oracle.moved_share(own)]
    )
    mine = oracle.shapes_of(own).mean()
    exact = 100 * np.mean((shapes < mine - 1e-9) + np.isclose(shapes, mine) / 2)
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
    result = audit(problem, plan, measures=["mean_distance_m"], workers=1)
    values = result.measures.set_index("measure")["value"]
    assert values["compactness"] == pytest.approx(plan.measures["compactness"])
    assert result.units["agreement"][[41, 20]].tolist() == [1, 1]
    assert result.units["agreement"].min() < 1
    assert "detached units: 1; units without a school: 1" in result.ensembles["description"][0]
    assert not result.measures["exact"].any()
    assert "not exact" in result.verdict
    assert result.measures.equals(audit(problem, plan, measures=["mean_distance_m"], workers=3).measures)


def test_better_alternatives_are_better(sample_es):
    plan = spatial_ops.read_plan(sample_es, "committee")
    result = audit(sample_es, plan, measures=["max_utilisation", "balance"], effort=0.05)
    assert 0 < len(result.better) <= min(3, result.ensembles["better_samples"][0])
    for other in result.better:
        assert other.measures["max_utilisation"] < plan.measures["max_utilisation"]
        assert 0 < other.measures["balance"] - plan.measures["balance"] <= 2


def test_too_little_effort_does_not_converge_and_says_what_to_do(sample_es):
    result = audit(sample_es, spatial_ops.read_plan(sample_es), effort=0.001)
    assert not result.converged
    assert "raise the effort" in result.verdict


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
