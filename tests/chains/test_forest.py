"""The forest walk against full enumeration, with each plan's forests counted by the matrix-tree theorem."""

import networkx as nx
import numpy as np
import pytest

from spatial_ops import Plan, sample
from spatial_ops.chains.energy import STRICT, Limits
from spatial_ops.chains.ladder import draw, new_ladder
from spatial_ops.chains.terrain import moves, terrain_of
from spatial_ops.kernel.holding import space_holding
from tests.districts import NO_CAP, grid, load
from tests.oracle import NOISE, Oracle, fit, spanning_trees

RULES = """
[rules]
utilisation = [0.5, 1.5]
max_moved = 0.4
locked = { A = ["u1"] }
barred = { C = ["u5"] }
barriers = [["u4", "u8"]]
together = [["u6", "u7"]]
"""


@pytest.fixture(scope="module")
def tiny():
    units, schools = grid(4, 3, [0, 3, 9], seed=1)
    return units, schools, Oracle(units, schools).valid_plans()


def test_with_no_rules_a_plan_is_as_likely_as_its_forests_are_many(tmp_path, tiny):
    units, schools, plans = tiny
    oracle = Oracle(units, schools)
    drawn = sample(load(tmp_path, units, schools), "forest", 1_000_000, thin=200, objective="paper")
    assert fit(drawn.zones, {plan: oracle.forests(plan) for plan in plans}) > NOISE
    assert fit(drawn.zones, dict.fromkeys(plans, 1.0)) < NOISE
    assert drawn.best.measures["objective"] == pytest.approx(min(map(oracle.j, drawn.zones)))


def test_it_keeps_locks_barriers_forbidden_pairs_groups_the_band_and_the_cap(tmp_path, tiny):
    units, schools, plans = tiny
    oracle = Oracle(units, schools)
    oracle.graph.remove_edge(4, 8)
    as_one = nx.contracted_nodes(oracle.graph, 6, 7, self_loops=False)
    chances = {
        plan: np.prod([spanning_trees(as_one.subgraph(zone)) for zone in oracle.zones(plan)])
        for plan in plans
        if oracle.is_valid(plan)
        and (abs(oracle.utilisation(plan) - 1) <= 0.5).all()
        and oracle.moved_share(plan) <= 0.4
        and (plan[1], plan[6]) == (0, plan[7])
        and plan[5] != 2
    }
    drawn = sample(load(tmp_path, units, schools, RULES), "forest", 2_000_000, thin=500)
    assert len(chances) > 10
    assert fit(drawn.zones, chances) > NOISE
    assert fit(drawn.zones, dict.fromkeys(chances, 1.0)) < NOISE


@pytest.mark.parametrize(("band_tolerance", "rungs"), [(12.0, 1), (12.0, 3), (STRICT, 4)])
def test_the_first_rung_follows_its_limits(tmp_path, tiny, band_tolerance, rungs):
    units, schools, plans = tiny
    oracle = Oracle(units, schools)
    problem = load(tmp_path, units, schools, NO_CAP + "utilisation = [0.85, 1.15]")
    chances = {}
    for plan in plans:
        outside = (abs(oracle.utilisation(plan) - 1) - 0.15) * oracle.capacity
        moved = oracle.moved_share(plan) * oracle.students.sum()
        beyond = [*outside / band_tolerance, (moved - 40) / 60, (oracle.misfit(plan) - 0.2) / 0.3]
        chances[plan] = oracle.forests(plan) * np.exp(-np.square(np.clip(beyond, 0, None)).sum())
    chances = {plan: chance for plan, chance in chances.items() if chance > 1e-12}
    in_band = next(plan for plan in chances if (abs(oracle.utilisation(plan) - 1) <= 0.15).all())
    space = space_holding(Plan(problem, np.array(in_band))).space
    terrain = terrain_of(space, moves(problem))
    looser = [Limits(40, 60 * rung, 0.2, 0.3 * rung, 10.0 * rung) for rung in range(2, rungs + 1)]
    ladder = new_ladder(terrain, [Limits(40, 60, 0.2, 0.3, band_tolerance), *looser], space.start[None][[0] * rungs], 0)
    zones = space.to_units(draw(terrain, ladder, 4000, 30, 17))
    assert fit(zones, chances) > NOISE
    assert fit(zones, {plan: oracle.forests(plan) for plan in chances}) < NOISE
    assert (ladder.rungs["arrivals"][0] > 100) == (rungs > 1)


def test_a_detached_piece_is_held_and_links_nothing(tmp_path):
    units, schools = grid(4, 3, [0, 3])
    units.loc[11, "school_es"] = "A"
    problem = load(tmp_path, units, schools, NO_CAP + "utilisation = [0, 9]")
    rest = Oracle(units[:11], schools)
    space = space_holding(Plan(problem, problem.today)).space
    terrain = terrain_of(space, moves(problem))
    zones = space.to_units(draw(terrain, new_ladder(terrain, [Limits()], space.start[None], 0), 4000, 1, 200))
    assert fit(zones, {(*plan, 0): rest.forests(plan) for plan in rest.valid_plans()}) > NOISE
