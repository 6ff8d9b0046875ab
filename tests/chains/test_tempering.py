import numpy as np
import pytest

from spatial_ops import Plan
from spatial_ops.chains.tempering import Limits, new_ladder, temper
from spatial_ops.kernel.holding import space_holding
from tests.districts import grid, load
from tests.oracle import Oracle, fit

NOISE = 1e-4  # A p-value under this is more than sampling noise.


@pytest.mark.parametrize("cap", [np.inf, 70.5])
@pytest.mark.parametrize("width", [0.4, 0.15])
def test_the_first_rung_matches_the_enumerated_distribution(tmp_path, width, cap):
    """In the narrow band, single flips cannot get from every plan to every other."""
    units, schools = grid(4, 3, [0, 3, 9], seed=1)
    problem = load(tmp_path, units, schools, f"[rules]\nutilisation = [{1 - width}, {1 + width}]\nmax_moved = 1")
    oracle = Oracle(units, schools)
    limits = Limits(0.2, 0.3, 1.9, 0.2, 40.0, 60.0, cap, 80.0)
    chances = {}
    for plan in oracle.valid_plans():
        moved = oracle.moved_share(plan) * oracle.students.sum()
        if (abs(oracle.utilisation(plan) - 1) <= width).all() and moved <= cap:
            beyond = [(oracle.misfit(plan) - 0.2) / 0.3, (1.9 - oracle.shapes_of(plan).sum()) / 0.2, (moved - 40) / 60]
            chances[plan] = np.exp(-np.square(np.clip(beyond, 0, None)).sum())
    assert len(chances) >= 4
    space = space_holding(Plan(problem, np.array(next(iter(chances))))).space
    ladder = new_ladder([space.state(seed) for seed in range(4)])
    ladder.rungs["stiffness"], ladder.rungs["hardness"] = [1, 0.7, 0.4, 0.1], [np.inf, 0.3, 0.08, 0.02]
    draws = np.zeros((4000, len(space.start)), np.int32)
    temper(space.model, ladder, limits, 10, 40, draws)
    assert fit(space.to_units(draws), chances) > NOISE
    assert fit(space.to_units(draws), dict.fromkeys(chances, 1.0)) < NOISE
    assert ladder.rungs["arrivals"][0] > 100
