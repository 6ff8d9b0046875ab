import numpy as np
import pytest

from spatial_ops import InputError, Plan, sample
from tests.districts import grid, load
from tests.oracle import NOISE, Oracle, fit


def flips(oracle, plan):
    """The plans proposed from this one: each end of each cut edge."""
    for edge in oracle.graph.edges:
        for node, other in (edge, edge[::-1]):
            if plan[node] != plan[other]:
                yield (*plan[:node], plan[other], *plan[node + 1 :])


def redrawing_chain(oracle, is_allowed, accepts=lambda old, new: True):
    """The plans, and the matrix of a chain that redraws until a proposal is allowed."""
    plans = [plan for plan in oracle.valid_plans() if is_allowed(plan)]
    place, matrix = {plan: row for row, plan in enumerate(plans)}, np.zeros((len(plans), len(plans)))
    for plan in plans:
        options = [option for option in flips(oracle, plan) if option in place] or [plan]
        for option in options:
            matrix[place[plan], place[option if accepts(plan, option) else plan]] += 1 / len(options)
    return plans, matrix


@pytest.fixture
def small(tmp_path):
    units, schools = grid(3, 3, [0, 8], seed=3)
    return load(tmp_path, units, schools), Oracle(units, schools)


@pytest.mark.parametrize("chain", ["baa", "bcaa", "aio"])
@pytest.mark.slow
@pytest.mark.long
def test_both_engines_follow_the_chains_definition(tmp_path, chain):
    units, schools = grid(3, 3, [0, 8], seed=3)
    units["school_es"] = list("AAAAABABB") if chain == "aio" else list("AAAABBAAB")
    problem, oracle = load(tmp_path, units, schools), Oracle(units, schools)
    start = tuple(oracle.today.tolist())
    bound = {"baa": oracle.misfit, "bcaa": oracle.j, "aio": lambda plan: 0}[chain]

    def is_allowed(plan):
        harmonic = [2 / (1 / oracle.shapes_of(one)).sum() for one in (plan, start)]
        return harmonic[0] >= harmonic[1] - 0.05 and bound(plan) <= bound(start) + 1e-9

    plans, matrix = redrawing_chain(
        oracle, is_allowed, lambda old, new: chain != "aio" or oracle.j(new) < oracle.j(old)
    )
    steps, runs = (2, 150) if chain == "aio" else (3, 150)
    after = dict(zip(plans, np.linalg.matrix_power(matrix, steps)[plans.index(start)], strict=True))
    after = {plan: chance for plan, chance in after.items() if chance > 0}
    assert len(after) >= 3
    for engine in ("gerrychain", "compiled"):
        ends = [sample(problem, chain, steps, engine=engine, seed=seed).zones[-1] for seed in range(runs)]
        assert fit(np.array(ends), after) > NOISE
        if chain != "aio":  # In the long run, too. Both parities, since flips alternate between two sets of plans.
            ensemble = sample(problem, chain, 15_000, thin=15, engine=engine)
            power = np.linalg.matrix_power(matrix, 1000)[plans.index(start)]
            long_run = {plan: chance for plan, chance in zip(plans, power + power @ matrix, strict=True) if chance > 0}
            assert fit(ensemble.zones, long_run) > NOISE
            assert ensemble.best.measures["objective"] == pytest.approx(min(map(oracle.j, long_run)))


@pytest.mark.parametrize("engine", ["gerrychain", "compiled"])
def test_a_chain_with_no_valid_move_stops_and_says_so(tmp_path, engine):
    units, schools = grid(3, 1, [0, 2])
    problem = load(tmp_path, units.assign(students_es=10), schools.assign(capacity=[20, 10]))
    ensemble = sample(problem, "baa", 1000, engine=engine)
    assert (ensemble.stuck, ensemble.steps) == (True, 0)
    assert ensemble.noted[-1].code == "chain_stuck"


def test_a_constraint_in_plain_python(small):
    problem, _ = small

    def keeps_the_middle(partition):
        return partition.assignment[partition.graph.internal_node_id_for_original_nx_node_id("u4")] == "A"

    assert set(sample(problem, "recom", 200, objective="paper").zones[:, 4]) == {0, 1}
    assert set(sample(problem, "recom", 200, objective="paper", constraints=[keeps_the_middle]).zones[:, 4]) == {0}
    assert sample(problem, "baa", 50, constraints=[lambda partition: partition.parent is None]).stuck
    with pytest.raises(InputError, match="cannot call Python"):
        sample(problem, "baa", 10, engine="compiled", constraints=[keeps_the_middle])


def test_recom_keeps_schools_fixed_and_says_that_it_is_not_exact(sample_es):
    ensemble = sample(sample_es, "recom", 150, max_moved=1, thin=15)
    assert all(ensemble.plan(number).breaches.empty for number in range(10))
    assert ensemble.measures["objective"].nunique() > 5
    assert ensemble.noted[0].code == "chain_is_not_exact"


RULES = """
[rules]
utilisation = [0.6, 1.4]
max_moved = 0.3
locked = { A = ["u1"] }
barred = { C = ["u5"] }
together = [["u6", "u7"]]
"""


@pytest.mark.parametrize("beta", [0.0, 2.5])
@pytest.mark.parametrize(("objective", "rules"), [("paper", ""), ("paper", RULES), ("planner", RULES)])
@pytest.mark.slow
@pytest.mark.long
def test_the_reversible_chain_matches_the_enumerated_distribution(tmp_path, beta, objective, rules):
    units, schools = grid(4, 3, [0, 3, 9], seed=1)
    problem, oracle = load(tmp_path, units, schools, rules), Oracle(units, schools)
    plans = oracle.valid_plans()
    if rules:
        plans = [
            plan
            for plan in plans
            if (abs(oracle.utilisation(plan) - 1) <= 0.4).all()
            and oracle.moved_share(plan) <= 0.3
            and (plan[1], plan[6]) == (0, plan[7])
            and plan[5] != 2
        ]
    assert len(plans) > 10
    cost = (
        oracle.j if objective == "paper" else lambda plan: Plan(problem, np.array(plan)).measures["planner_objective"]
    )
    ensemble = sample(problem, "reversible", 20_000_000, thin=1000, beta=beta, objective=objective)
    assert fit(ensemble.zones, {plan: np.exp(-beta * cost(plan)) for plan in plans}) > NOISE


def test_the_same_test_fails_a_chain_that_redraws(tmp_path):
    """This chain has the right Hastings ratio, but does not count an invalid proposal as a step."""
    oracle = Oracle(*grid(4, 3, [0, 3, 9], seed=1))
    plans = oracle.valid_plans()
    proposals = {plan: list(flips(oracle, plan)) for plan in plans}
    random, verdicts = np.random.default_rng(0), {}
    for redraws in (False, True):
        matrix = np.zeros((len(plans), len(plans)))
        for row, plan in enumerate(plans):
            valid = [option for option in proposals[plan] if option in proposals]
            for option in valid:
                there, back = (proposals[a].count(b) / len(proposals[a]) for a, b in ((plan, option), (option, plan)))
                matrix[row, plans.index(option)] += min(1, back / there) / len(valid if redraws else proposals[plan])
            matrix[row, row] = 1 - matrix[row].sum()
        long_run = np.linalg.matrix_power(matrix, 4096)[0].clip(0)
        draws = np.array(plans)[random.choice(len(plans), 20_000, p=long_run / long_run.sum())]
        verdicts[redraws] = fit(draws, dict.fromkeys(plans, 1.0)) > NOISE
    assert verdicts == {False: True, True: False}


def test_the_reversible_chain_moves_a_unit_that_encloses_another(tmp_path):
    units, schools = grid(3, 2, [0, 2])
    inner = units.geometry[1].centroid.buffer(10, cap_style="square")
    units.loc[6] = ["u6", 5, "A", inner]
    units.loc[1, "geometry"] = units.geometry[1].difference(inner)
    oracle = Oracle(units, schools)
    problem = load(tmp_path, units.set_crs("EPSG:32618"), schools)
    ensemble = sample(problem, "reversible", 1_000_000, thin=200, objective="paper")
    assert fit(ensemble.zones, dict.fromkeys(oracle.valid_plans(), 1.0)) > NOISE
