from collections import Counter

import numba
import numpy as np
import pytest
import shapely

import spatial_ops
from benchmarks.scaling import write_district
from spatial_ops.kernel.contiguity import stays_connected
from spatial_ops.kernel.flip import move
from spatial_ops.kernel.linking import EntryCompiler
from spatial_ops.kernel.proposals import LARGE, random_cut_end
from spatial_ops.kernel.space import Space
from spatial_ops.kernel.state import keep_if_best, total
from spatial_ops.plans.measures import score
from spatial_ops.plans.rule_set import rule_set
from tests.districts import box, grid, load
from tests.oracle import Oracle, fit

SETTINGS = """
[levels.es]
groups = { few = "few" }
[objective]
diversity = 2.0
[rules]
utilisation = [0, 99]
max_moved = 1
"""


@numba.njit
def can_leave(model, state, node):
    return stays_connected(model, state, node)


@numba.njit
def flip(model, state, node, target):
    move(model, state, node, target)
    keep_if_best(model, state)


def wander(problem, oracle, objective, seed, moves):
    """Random moves, checking every contiguity answer on the way. Yields after each."""
    space = Space.of(rule_set(problem, objective), enclosed_as_one=False)
    state, random, edges = space.state(0), np.random.default_rng(seed), list(oracle.graph.edges)
    for _ in range(moves):
        node, other = random.permutation(edges[random.integers(len(edges))])
        if node in oracle.sites or state.zone[node] == state.zone[other]:
            continue
        rest = tuple(unit for unit in np.flatnonzero(state.zone == state.zone[node]) if unit != node)
        assert can_leave(space.model, state, node) == oracle.connected(rest)
        if oracle.connected(rest):
            flip(space.model, state, node, int(state.zone[other]))
            yield space, state


def test_other_settings_need_no_other_compiled_code(tmp_path, sample_es):
    units, schools = grid(4, 3, [0, 11])
    units["few"] = units["students_es"] // 3
    cases = enumerate(["", SETTINGS, '[rules]\nbarred = { A = ["u10"] }'])
    problems = [sample_es, *(load(tmp_path / str(number), units, schools, settings) for number, settings in cases)]
    models = [Space.of(rule_set(problem, goal)).model for problem in problems for goal in ("paper", "planner")]
    assert len(set(map(numba.typeof, models))) == 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["paper", "planner"])
@pytest.mark.long
def test_running_totals_equal_a_recomputation(tmp_path, seed, objective):
    units, schools = grid(7, 6, [0, 17, 24, 41], seed)
    units["few"] = units["students_es"] * np.random.default_rng(seed).random(len(units))
    problem, oracle = load(tmp_path, units, schools, SETTINGS), Oracle(units, schools)
    column, lowest, steps = ("objective" if objective == "paper" else "planner_objective"), np.inf, 0
    for steps, (space, state) in enumerate(wander(problem, oracle, objective, seed, 3000)):
        lowest = min(lowest, total(state, "cost"))
        if steps % 10:
            continue
        plan = state.zone.tolist()
        assert total(state, "cost") == pytest.approx(score(problem, state.zone)[column][0])
        assert total(state, "misfit") == pytest.approx(oracle.misfit(plan))
        assert state.zones["shape"] == pytest.approx(oracle.shapes_of(plan))
        assert total(state, "inverse_shape") == pytest.approx((1 / oracle.shapes_of(plan)).sum())
        cut = space.model.links[state.cut[: int(total(state, "cut_count"))]]
        assert sorted(map(tuple, cut)) == [(a, b) for a, b in sorted(oracle.graph.edges) if plan[a] != plan[b]]
        if objective == "planner":
            assert total(state, "moved") == pytest.approx(oracle.moved_share(plan) * oracle.students.sum())
    assert steps > 200
    assert score(problem, state.best)[column][0] == pytest.approx(min(lowest, score(problem, space.start)[column][0]))


def test_contiguity_at_a_unit_with_more_neighbours_than_a_bit_mask_holds(tmp_path):
    units, schools = grid(71, 1, [1, 70])
    units.geometry = [box(0, 100, 7000, 200)] + [box(100 * n, 0, 100 * n + 100, 100) for n in range(70)]
    units["school_es"] = ["A"] * 36 + ["B"] * 35
    oracle = Oracle(units, schools)
    assert oracle.graph.degree[0] == 70
    assert shapely.union_all(oracle.shapes).area == 7000 * 200
    holders = {int(state.zone[0]) for _, state in wander(load(tmp_path, units, schools), oracle, "paper", 0, 6000)}
    assert holders == {0, 1}


@numba.njit
def draw_flips(model, state, drawn):
    for row in drawn:
        row[0], row[1] = random_cut_end(model, state)


def test_a_large_district_draws_flips_uniformly_and_keeps_its_totals(tmp_path):
    """Its nodes are renumbered, and its flips are drawn ahead."""
    write_district(tmp_path, 9000)
    problem = spatial_ops.load(tmp_path)
    space = Space.of(rule_set(problem, "paper"))
    state, drawn = space.state(0), np.zeros((400_000, 2), int)
    assert total(state, "cut_count") > LARGE
    assert total(state, "cost") == pytest.approx(score(problem, space.to_units(space.start))["objective"][0])
    draw_flips(space.model, state, drawn)
    pairs = [(node, state.zone[other]) for link in space.model.links for node, other in (link, link[::-1])]
    assert fit(drawn, Counter(pair for pair in pairs if state.zone[pair[0]] != pair[1])) > 1e-4
    chain = spatial_ops.sample(problem, "bcaa", 100_000, thin=100_000, engine="compiled")
    assert chain.plan(0).measures["valid"]
    assert chain.plan(0).measures["objective"] <= total(state, "cost") + 1e-6


def test_other_compiled_code_never_calls_an_entry_points_own_copy_of_a_helper(tmp_path):
    """That copy has lost the arguments that it does not use."""

    def there_and_back(model, state, node, target):
        source = state.zone[node]
        move(model, state, node, target)
        away = state.zones[target].attending
        move(model, state, node, source)
        return away

    units, schools = grid(4, 1, [0, 3])
    problem = load(tmp_path, units, schools)
    space = Space.of(rule_set(problem, "paper"), enclosed_as_one=False)
    for compiler in (numba.njit(pipeline_class=EntryCompiler), numba.njit):
        assert compiler(there_and_back)(space.model, space.state(0), 1, 1) == units["students_es"][1:].sum()
