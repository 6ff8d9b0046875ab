import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from spatial_ops import InputError, optimize, read_plan, with_scenario
from spatial_ops.notes import Note
from spatial_ops.recommending.tradeoff import best_at_each_cap
from spatial_ops.search.least_cap import knowing_of
from spatial_ops.search.optimizing import METHODS
from tests.districts import grid, load, write
from tests.oracle import Oracle

NAMES = "ABCD"


def random_rules(random, oracle):
    def unit():
        return int(random.integers(len(oracle.graph)))

    def edge():
        return list(oracle.graph.edges)[random.integers(oracle.graph.number_of_edges())]

    rules = {
        "utilisation": [round(random.uniform(0.5, 0.9), 2), round(random.uniform(1.1, 1.5), 2)],
        "school_utilisation": {"A": [0.9, 1.1]},
        "locked": {NAMES[random.integers(4)]: [unit()]},
        "barred": {NAMES[random.integers(4)]: [unit(), unit()]},
        "together": [list(edge()), [unit(), unit()]],
        "barriers": [list(edge()), list(edge())],
        "bridges": [[0, len(oracle.graph) - 1]],
        "walk_m": 150,
        "max_distance_m": int(random.integers(350, 600)),
    }
    return {key: value for key, value in rules.items() if random.random() < 0.45} | {
        "max_moved": float(random.choice([0.05, 0.2, 0.4, 1]))
    }


def as_toml(rules):
    def value(key, item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{name} = {value(key, part)}" for name, part in item.items()) + "}"
        if isinstance(item, list):
            return "[" + ", ".join(value(key, part) for part in item) + "]"
        return json.dumps(f"u{item}" if key in ("locked", "barred", "together", "barriers", "bridges") else item)

    return "[rules]\n" + "\n".join(f"{key} = {value(key, item)}" for key, item in rules.items())


def broken(rules, oracle, plan):
    """The rules that a plan breaks, from their definitions."""
    bands = [rules.get("school_utilisation", {}).get(name, rules.get("utilisation", [0.8, 1.2])) for name in NAMES]
    metres, nearest = oracle.distances(plan), np.min([oracle.distances([s] * len(plan)) for s in range(4)], axis=0)
    walk = rules.get("walk_m", -1)
    met = {
        "valid": oracle.is_valid(plan),
        "utilisation": all(
            a - 1e-9 <= u <= b + 1e-9 for u, (a, b) in zip(oracle.utilisation(plan), bands, strict=True)
        ),
        "max_moved": oracle.moved_share(plan) <= rules["max_moved"] + 1e-9,
        "locked": all(NAMES[plan[u]] == name for name, units in rules.get("locked", {}).items() for u in units),
        "barred": all(NAMES[plan[u]] != name for name, units in rules.get("barred", {}).items() for u in units),
        "together": all(plan[a] == plan[b] for a, b in rules.get("together", [])),
        "distance": (metres <= rules.get("max_distance_m", np.inf)).all() and (metres[nearest <= walk] <= walk).all(),
    }
    return {rule for rule, is_met in met.items() if not is_met}


@pytest.mark.long
def test_a_plan_meets_the_rules_if_and_only_if_it_says_so(tmp_path):
    outcomes = []
    for seed in range(90):
        random = np.random.default_rng(seed)
        units, schools = grid(6, 5, [0, 5, 20, 28], seed)
        units.loc[random.integers(30), "school_es"] = "B"
        oracle = Oracle(units, schools)
        rules = random_rules(random, oracle)
        oracle.graph.remove_edges_from(rules.get("barriers", []))
        oracle.graph.add_edges_from(rules.get("bridges", []))
        method = METHODS[seed // 2 % 6] if seed % 2 else "spatial-plus"
        start = ("existing", "existing", "seeded")[seed % 3]
        try:
            problem = load(tmp_path, units, schools, as_toml(rules))
            plan = optimize(problem, method, start=start, seed=seed, effort=0.05)
        except InputError as error:
            assert "[rules]" in str(error)
            outcomes.append("refused")
            continue
        found = broken(rules, oracle, plan.zone)
        assert plan.breaches.empty == (not found), (seed, found, plan.breaches)
        assert not found & {"max_moved", "locked", "together"}, seed
        outcomes.append("broken" if found else "met")
        if not found and seed % 4 == 0:
            for chain, steps, engine in (
                ("reversible", 3000, None),
                ("forest", 3000, None),
                ("bcaa", 300, "compiled"),
                ("baa", 30, None),
                ("recom", 20, None),
            ):
                ensemble = spatial_ops.sample(
                    problem, chain, steps, thin=steps // 10, objective="planner", engine=engine
                )
                if all(note.code != "chain_waives" for note in ensemble.noted):
                    assert not any(broken(rules, oracle, zone) for zone in ensemble.zones), (seed, chain)
    assert min(map(outcomes.count, ("met", "broken", "refused"))) >= 5, pd.Series(outcomes).value_counts()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ('locked = { A = ["u4"], B = ["u4"] }', 'unit "u4" must attend "A" .* but also "B"'),
        ('locked = { A = ["u4"] }\nbarred = { A = ["u4"] }', "is barred from it"),
        ('locked = { A = ["u8"] }', "the school's own unit"),
        ('together = [["u0", "u4"], ["u4", "u8"]]', "kept together"),
        ('barred = { A = ["u4"], B = ["u4"] }', "every school is barred"),
        ('locked = { B = ["u1", "u3"] }\nmax_moved = 0.01', r"Raise \[rules\] max_moved to"),
        ('locked = { B = ["u1"] }\nmax_distance_m = 50\nmax_moved = 1', "farther than"),
        ('barriers = [["u0", "u8"]]', "share no border"),
    ],
)
def test_contradictory_rules_are_refused(tmp_path, rules, message):
    with pytest.raises(InputError, match=message):
        optimize(load(tmp_path, *grid(3, 3, [0, 8]), f"[rules]\n{rules}"))


def test_a_distant_lock_and_a_deep_bar_get_corridors(tmp_path):
    units, schools = grid(8, 8, [9, 54])
    rules = '[rules]\nmax_moved = 1\nlocked = { A = ["u63"] }\nbarred = { A = ["u0"] }'
    plan = optimize(load(tmp_path, units, schools, rules), effort=0.1)
    assert (plan.zone[63], plan.zone[0]) == (0, 1)
    assert Oracle(units, schools).is_valid(plan.zone)


def test_too_few_seats_is_named_as_the_cause(tmp_path):
    units, schools = grid(4, 4, [0, 15])
    plan = optimize(load(tmp_path, units, schools.assign(capacity=100)), effort=0.05)
    assert set(plan.breaches["rule"]) == {"utilisation"}
    assert plan.noted[0].values["obstacle"] == Note("too_few_seats", students=units["students_es"].sum(), seats=240)


def test_the_least_cap_is_the_enumerated_least_and_works(tmp_path):
    units, schools = grid(4, 3, [0, 3, 9])
    units["school_es"] = units["school_es"].replace("C", "A")
    problem, oracle = load(tmp_path, units, schools), Oracle(units, schools)
    in_band = [plan for plan in oracle.valid_plans() if (abs(oracle.utilisation(plan) - 1) <= 0.2).all()]
    plan = optimize(problem, max_moved=0.15)
    assert plan.measures["moved_share"] <= 0.15
    assert plan.least_cap == pytest.approx(min(map(oracle.moved_share, in_band)), abs=1e-3)
    assert optimize(problem, max_moved=plan.least_cap).breaches.empty
    assert knowing_of(plan, [read_plan(problem)]).least_cap == plan.least_cap
    lawful = optimize(problem, max_moved=plan.least_cap)
    corrected = knowing_of(replace(plan, least_cap=0.9), [lawful])
    assert corrected.least_cap is None
    assert corrected.noted[-1].values["moved"] == lawful.measures["moved_share"]


@pytest.mark.parametrize(
    ("rules", "stays"),
    [("", False), ('detached = "keep"', True), ("max_moved = 0", True), ('max_moved = 0\ndetached = "repair"', True)],
)
def test_a_detached_piece_is_repaired_unless_kept_or_over_the_cap(tmp_path, rules, stays):
    units, schools = grid(6, 4, [0, 21])
    units.loc[5, "school_es"], units.loc[4, "school_es"], units.loc[3, "school_es"] = "A", "B", "B"
    plan = optimize(load(tmp_path, units, schools, f"[rules]\nutilisation = [0, 9]\n{rules}"), effort=0.05)
    assert plan.measures["contiguous"] != stays
    assert plan.breaches["rule"].tolist() == ["contiguity"] * ("repair" in rules)
    assert plan.zone[5] == 0 if stays else plan.measures["students_moved"] > 0


def test_units_moved_lately_stay_put_even_under_new_ids(tmp_path):
    units, schools = grid(6, 1, [0, 5])
    units["students_es"], schools["capacity"] = 10, [20, 40]
    write(
        tmp_path,
        units.assign(school_es=list("AABBBB"), unit=list("pqrstv")),
        schools.assign(unit=["p", "v"]),
        year="2024-25",
    )
    free, held = (
        optimize(load(tmp_path, units, schools, f"[rules]\nmax_moved = 1\nstay_years = {years}"), effort=0.05)
        for years in (0, 1)
    )
    assert (free.zone[2], held.zone[2]) == (1, 0)


def test_the_papers_objective_has_no_default_band_or_cap(sample_es):
    assert optimize(sample_es, objective="paper", effort=0.05).measures["moved_share"] > 0.12
    assert optimize(sample_es, effort=0.05).measures["moved_share"] <= 0.10


@pytest.mark.parametrize(
    ("weight", "measure"),
    [("travel", "mean_distance_m"), ("moved", "moved_share"), ("diversity", "dissimilarity")],
)
def test_a_weight_lowers_its_measure(tmp_path, weight, measure):
    units, schools = grid(8, 6, [9, 12, 35])
    units["few"] = units["students_es"] * (units.index % 8 < 3)
    values = []
    for size in (0, 30):
        settings = f'[levels.es]\ngroups = {{ few = "few" }}\n[rules]\nmax_moved = 1\n[objective]\n{weight} = {size}'
        value = optimize(load(tmp_path, units, schools, settings), effort=0.3).measures[measure]
        values.append(value["few"] if measure == "dissimilarity" else value)
    assert values[1] < values[0]


def test_two_schools_in_one_unit(tmp_path):
    units, schools = grid(5, 4, [6, 7, 19])
    schools.loc[1, "unit"] = "u6"
    plan = optimize(load(tmp_path, units, schools, "[rules]\nmax_moved = 1"), effort=0.2)
    assert plan.breaches.empty
    assert plan.zone[6] == 0
    assert 1 in plan.zone[[1, 5, 7, 11]]


def test_scenarios_open_close_resize_and_project(tmp_path):
    units, schools = grid(9, 3, [9, 10, 19])
    units["later"] = 2 * units["students_es"]
    settings = """
    [scenarios.open]
    level = "es"
    open = [{ school = "N", capacity = 200 }]
    [scenarios.other]
    level = "Elementary"
    close = ["B"]
    capacity = { A = 500 }
    students = "later"
    """
    problem, oracle = load(tmp_path, units, schools, settings), Oracle(units, schools)
    nearest = np.min([oracle.distances([school] * 27) for school in range(3)], axis=0)
    centres = units.centroid
    travel = [np.minimum(nearest, centres.distance(centres[site])) @ oracle.students for site in range(27)]
    assert with_scenario(problem, "open").schools["unit"].iloc[-1] == f"u{np.argmin(travel)}"
    plan = optimize(with_scenario(problem, "other"), effort=0.05)
    assert plan.zones[["school", "capacity"]].to_numpy().tolist() == [["A", 500], ["C", schools["capacity"][2]]]
    assert plan.zones["students"].sum() == units["later"].sum()
    assert plan.moves.query("from_school == 'B'")["students"].sum() == units.query("school_es == 'B'")["later"].sum()


def test_a_higher_cap_never_buys_less(sample_es):
    good, poor = optimize(sample_es, max_moved=0.05, effort=0.1), spatial_ops.read_plan(sample_es)
    best = best_at_each_cap([0.01, 0.05, 0.2], [poor, good])
    assert [plan.name for plan in best.values()] == ["existing", good.name, good.name]
