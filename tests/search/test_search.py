import numpy as np
import pytest

import spatial_ops
from spatial_ops import InputError, optimize
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import total
from spatial_ops.plans.rule_set import rule_set
from spatial_ops.search import spatial_plus
from spatial_ops.search.job import Job
from spatial_ops.search.optimizing import METHODS
from spatial_ops.search.seeding import starting_state
from tests.districts import grid, load
from tests.oracle import Oracle


@pytest.mark.parametrize("start", ["existing", "seeded"])
@pytest.mark.parametrize("method", [method for method in METHODS if method != "milp"])
def test_each_method_repairs_and_improves_on_todays_plan(tmp_path, method, start):
    units, schools = grid(8, 6, [0, 5, 27, 46])
    units.loc[[7, 40], "school_es"] = ["C", "B"]
    problem, oracle = load(tmp_path, units, schools), Oracle(units, schools)
    assert not oracle.is_valid(oracle.today)
    plan = optimize(problem, method, objective="paper", start=start, effort=0.2)
    assert oracle.is_valid(plan.zone)
    assert oracle.j(plan.zone) < oracle.j(oracle.today)
    assert plan.name == method + "*" * (start == "existing")
    assert (optimize(problem, method, objective="paper", start=start, effort=0.2).zone == plan.zone).all()


@pytest.mark.parametrize("seed", range(8))
def test_spatial_plus_finds_the_enumerated_optimum(tmp_path, seed):
    units, schools = grid(4, 3, np.random.default_rng(seed).choice(12, 3, replace=False), seed)
    oracle = Oracle(units, schools)
    plan = optimize(load(tmp_path, units, schools), objective="paper", seed=seed)
    assert oracle.j(plan.zone) == pytest.approx(min(map(oracle.j, oracle.valid_plans())))


@pytest.mark.long
def test_on_fine_units_the_hotter_design_does_better_in_the_same_steps(real_districts):
    problem = spatial_ops.load(real_districts / "fairfax-blocks", level="hs")
    space = Space.of(rule_set(problem))
    zones = (spatial_plus.search(space, Job(0, effort=0.05), design).zone for design in (None, spatial_plus.Design()))
    fine, usual = (total(space.state(0, zone), "cost") for zone in zones)
    assert fine < usual


def test_spatial_plus_stops_early_only_where_its_anneals_agree(tmp_path, sample_es):
    small = load(tmp_path, *grid(4, 3, [0, 5, 11]))
    easy, hard = [], []
    optimize(small, objective="paper", start="seeded", progress=easy.append)
    optimize(sample_es, objective="paper", effort=0.02, progress=hard.append)
    assert len(easy) <= 2 < len(hard)
    assert easy[-1] == hard[-1] == 1


def test_the_milp_proves_the_optimum_where_the_objective_is_linear(tmp_path):
    units, schools = grid(4, 3, [0, 3, 9])
    oracle = Oracle(units, schools)
    problem = load(tmp_path, units, schools, "[objective]\nbalance_weight = 1")
    plan = optimize(problem, "milp", objective="paper")
    assert oracle.is_valid(plan.zone)
    assert oracle.misfit(plan.zone) == pytest.approx(min(map(oracle.misfit, oracle.valid_plans())))
    assert plan.gap < 1e-3


def test_the_number_of_workers_does_not_change_the_plan(sample_es):
    one, three, other = (optimize(sample_es, seed=s, effort=0.02, workers=w) for s, w in ((5, 1), (5, 3), (6, 1)))
    assert (one.zone == three.zone).all()
    assert (one.zone != other.zone).any()


def test_a_search_on_the_clock_reports_its_progress_to_the_end(sample_es):
    shares = []
    plan = optimize(sample_es, seconds=0.3, progress=shares.append)
    assert plan.measures["valid"]
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize("growth", ["random", "distance"])
def test_grown_zones_are_valid_and_differ(sample_es, growth):
    space = Space.of(rule_set(sample_es, "paper"))
    zones = [space.to_units(starting_state(space, seed, True, growth).zone) for seed in range(5)]
    assert all(spatial_ops.Plan(sample_es, zone).measures["valid"] for zone in zones)
    assert len({zone.tobytes() for zone in zones}) == 5


def test_one_school_takes_every_unit(tmp_path):
    problem = load(tmp_path, *grid(3, 2, [1]))
    for method in METHODS:
        assert optimize(problem, method, effort=0.01).zone.tolist() == [0] * 6


def test_an_option_of_another_method_is_refused(sample_es):
    with pytest.raises(InputError, match="takes no swaps"):
        optimize(sample_es, "ts", swaps=2)
