"""Each goal against a list of all plans; the frontier; prices; and the two rules that such policies state."""

import json
import re
from collections import Counter

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError, Plan
from spatial_ops.accounts.account import Account
from spatial_ops.accounts.frontier import frontier_of
from spatial_ops.goals import goal_of, with_goal
from spatial_ops.plans.estimates import estimated
from spatial_ops.recommending.headline import is_better
from tests.districts import CRS, YEAR, blocks, square, strip, wide_grid, with_middle_schools, write
from tests.oracle import Oracle

QUICK = {"effort": 0.02, "workers": 1}
GROUP = '[levels.es]\ngroups = { meals = "meals" }\n[levels.ms]\n'
SEGREGATION = "segregation:meals"


def tiny(folder, seed, rules):
    units, schools = wide_grid(4, 3, [0, 3, 9], seed)
    random = np.random.default_rng(seed)
    units["meals"] = random.integers(0, units["students_es"] + 1)
    oracle = Oracle(units, schools)
    oracle.meals, oracle.upper = units["meals"].to_numpy(), np.arange(12) >= 5
    write(folder, *with_middle_schools(units, schools, 5), f"{GROUP}[levels.es.rules]\n{rules}")
    return spatial_ops.load(folder, level="es"), oracle


def value_of(goal, oracle, plan):
    students = oracle.students
    if goal == "moves":
        return oracle.moved_share(plan)
    if goal == "travel":
        return oracle.distances(plan) @ students / students.sum()
    if goal == SEGREGATION:
        meals, rest = (np.bincount(plan, one) / one.sum() for one in (oracle.meals, students - oracle.meals))
        return abs(meals - rest).sum() / 2
    feeds = pd.crosstab(np.array(plan), oracle.upper, students, aggfunc="sum", normalize="index").to_numpy()
    return ((feeds > 0) & (feeds < 0.15)).sum() + ((feeds > 0).sum(axis=1) > 1).sum()


def is_lawful(oracle, plan, cap):
    is_in_band = (abs(oracle.utilisation(plan) - 1) <= 0.5).all()
    keeps_shapes = (oracle.shapes_of(plan) >= 0.7 * oracle.shapes_of(oracle.today)).all()
    return is_in_band and oracle.moved_share(plan) <= cap and keeps_shapes


@pytest.mark.parametrize("seed", [1, 2, pytest.param(3, marks=pytest.mark.long)])
def test_each_goals_plan_and_frontier_are_as_good_as_the_best_of_all_plans(tmp_path, seed):
    problem, oracle = tiny(tmp_path, seed, "utilisation = [0.5, 1.5]\nmax_moved = 0.3")
    lawful = [plan for plan in oracle.valid_plans() if is_lawful(oracle, plan, 0.3)]
    assert len(lawful) > 10
    for goal in ("moves", "travel", "feeders", SEGREGATION):
        found = spatial_ops.recommend(problem, goal=goal, **QUICK)
        values = {plan: value_of(goal, oracle, plan) for plan in lawful}
        assert values[tuple(found.zone)] == pytest.approx(min(values.values())), goal
        for row in found.frontier.dropna(subset="plan").itertuples():
            best = min(values[plan] for plan in lawful if oracle.moved_share(plan) <= row.max_moved)
            assert row.value == pytest.approx(best) and not row.best_possible > best + 1e-9, goal


@pytest.mark.parametrize(("cap", "pieces"), [(0.01, 3), (0.06, 1), (0.2, 0)])
def test_as_many_detached_pieces_go_as_the_cap_allows(tmp_path, cap, pieces):
    units, schools = strip([30, 30, 10, 30, 30, 30, 20, 30], "AABABBAC", A=(70, 0), B=(70, 4), C=(70, 7))
    write(tmp_path, units, schools, f"[rules]\nutilisation = [0, 3]\nmax_moved = {cap}")
    found = spatial_ops.recommend(spatial_ops.load(tmp_path), goal="detached", options=False, **QUICK)
    graph = nx.path_graph(8)
    left = sum(
        nx.number_connected_components(graph.subgraph(np.flatnonzero(found.zone == one))) - 1 for one in range(3)
    )
    assert left == found.frontier["value"].item() == pieces


@pytest.fixture
def town(tmp_path):
    """Those who get meals live in the west."""
    units, schools = square()
    units["meals"] = np.array([14, 12, 10, 4, 2, 2])[units.index % 6]
    return write(
        tmp_path / "d", *with_middle_schools(units, schools, 18), f"{GROUP}[rules]\nutilisation = [0.5, 1.5]\n"
    )


def with_settings(town, text):
    (town / YEAR / "district.toml").write_text(text)
    return spatial_ops.load(town, level="es")


def test_the_command_gives_the_frontier_its_plans_and_each_schools_share(town, tmp_path, capsys):
    command = ["recommend", town, "--level", "es", "--goal", SEGREGATION, "--effort", 0.02, "--out", tmp_path / "p.csv"]
    assert main([*map(str, command), "--json", "--frontier", str(tmp_path / "caps")]) == 0
    found = json.loads(capsys.readouterr().out)
    problem = spatial_ops.load(town, level="es")
    values = [point["value"] for point in found["frontier"]]
    assert [point["max_moved"] for point in found["frontier"]] == [0.01, 0.025, 0.05, 0.1, 0.2]
    assert values == sorted(values, reverse=True) and values[-1] < values[0] == found["goal"]["value_today"]
    for point in found["frontier"]:
        plan = spatial_ops.read_plan(problem, tmp_path / "caps" / f"moving-{100 * point['max_moved']:g}.csv")
        assert (plan.measures["dissimilarity"]["meals"], plan.measures["students_moved"]) == pytest.approx(
            (point["value"], point["students_moved"])
        )
    assert found["goal"]["gap_before"] == pytest.approx(108 / 201 - 24 / 207)
    assert "Spreads meals students more evenly" in {row["reason"] for row in found["reasons"]}
    assert main(list(map(str, command))) == 0
    assert re.search(r"looked at where meals.*What each cap buys.*goes from 42 points", capsys.readouterr().out, re.S)


def test_no_search_looks_at_a_group_unless_it_is_asked_to(town):
    problem = with_settings(town, "[rules]\nutilisation = [0.96, 1.02]")
    units = gpd.read_parquet(town / YEAR / "units.parquet")
    units.assign(meals=units["meals"][::-1].to_numpy()).to_parquet(town / YEAR / "units.parquet")
    other = spatial_ops.load(town, level="es")
    for goal in (None, "travel"):
        plans = [spatial_ops.recommend(one, goal=goal, options=False, **QUICK) for one in (problem, other)]
        assert (plans[0].zone == plans[1].zone).all() and "meals" not in " ".join(plans[0].notes)


def test_a_better_plan_may_not_trade_the_goal_away_and_closures_follow_it(town):
    problem = with_settings(town, f'[recommend]\ngoal = {{ es = "{SEGREGATION}" }}\n[rules]\nutilisation = [0.5, 2]')
    plan, today = spatial_ops.recommend(problem, options=False, **QUICK), spatial_ops.read_plan(problem)
    plain = with_goal(problem, "moves")
    assert is_better(Plan(plain, today.zone), Plan(plain, plan.zone)) and not is_better(today, plan)
    with_it, without = (spatial_ops.closures(one, 1, among=["A"], **QUICK).sets[0] for one in (problem, plain))
    assert with_it.measures["dissimilarity"]["meals"] < without.measures["dissimilarity"]["meals"]
    assert "goal_looks_at_group" in {note.code for note in Account(with_it).notes}


@pytest.mark.parametrize(
    ("goal", "message"),
    [("travle", 'Did you mean "travel"'), ("segregation", "segregation:GROUP"), ("segregation:meal", '"meals"')],
)
def test_a_goal_that_cannot_be_had_is_refused(town, goal, message):
    with pytest.raises(InputError, match=message):
        spatial_ops.recommend(spatial_ops.load(town, level="es"), goal=goal)


def test_a_board_sets_the_prices_or_takes_them_away(tmp_path):
    """B can shed 22 students to one neighbour, or 10 to each of two."""
    district = strip([60, 10, 95, 12, 10, 60], "ABBBBC", A=(100, 0), B=(90, 2), C=(100, 5))

    def moved(settings, **flags):
        write(tmp_path, *district, f"[rules]\nutilisation = [0.5, 1.2]\nmax_moved = 1\n{settings}")
        return spatial_ops.recommend(spatial_ops.load(tmp_path), **flags, **QUICK)

    free = "prices = { school_changed = 0, flow = 0, travel_growth = 0, compactness_loss = 0 }"
    usual = moved("[recommend]\nprices = { school_changed = 500 }")
    assert (usual.measures["students_moved"], usual.options["fewest-moved"].measures["students_moved"]) == (22, 20)
    assert moved("", goal="moves").measures["students_moved"] == 20
    assert moved(f"[recommend]\n{free}").measures["students_moved"] == 20


@pytest.mark.long
def test_the_two_rules_hold_in_the_searches_and_the_chains(town):
    problem = with_settings(town, "[rules]\nmax_moved = 1\nmax_trip_growth = 1\ngroup_share = { meals = [0.11, 0.55] }")
    free = problem.with_rules(max_trip_growth=None, group_share={})
    assert not spatial_ops.read_plan(problem).broken

    def broken(zones):
        return Counter(breach.rule for zone in zones for breach in Plan(problem, zone.astype(int)).broken)

    for chain, engine in (("reversible", "compiled"), ("forest", "compiled"), ("aio", "gerrychain")):
        assert not broken(spatial_ops.sample(problem, chain, 1000, engine=engine).zones), chain
    assert {*broken(spatial_ops.sample(free, "forest", 5000).zones)} == {"group_share", "max_trip_growth"}
    tighter = problem.with_rules(group_share={"meals": (0.15, 0.55)}, max_trip_growth=2)
    assert spatial_ops.read_plan(tighter).broken
    for plan in (spatial_ops.recommend(tighter, **QUICK), spatial_ops.optimize(tighter, **QUICK)):
        assert not plan.broken and "rule_looks_at_groups" in {note.code for note in plan.noted}


def test_a_group_may_be_a_share_in_a_column_in_a_table_or_in_other_polygons(tmp_path):
    units, schools = square()
    write(tmp_path, units.assign(pct=25.0), schools)
    pd.DataFrame({"unit": units["unit"], "part": "50%"}).to_csv(tmp_path / YEAR / "table.csv", index=False)
    halves = [blocks(0, 0, 2.5, 6), blocks(2.5, 0, 6, 6)]
    gpd.GeoDataFrame({"poor": [0.2, 0.6]}, geometry=halves, crs=CRS).to_crs(4326).to_file(tmp_path / YEAR / "t.gpkg")
    groups = (
        'a = { share = "pct" }, b = { share = "part", file = "table.csv" }, c = { share = "poor", file = "t.gpkg" }'
    )
    (tmp_path / "district.toml").write_text(f"[levels.es]\ngroups = {{ {groups} }}")
    problem = spatial_ops.load(tmp_path)
    assert "are estimates" in Account(spatial_ops.read_plan(problem)).say(*estimated(problem, ["c"]))
    shares = {name: counts / problem.students for name, counts in problem.groups.items()}
    assert [*shares["a"][:1], *shares["b"][:1], *shares["c"][1:4]] == pytest.approx(
        [0.25, 0.5, 0.2, 0.4, 0.6], abs=1e-3
    )
    gpd.GeoDataFrame({"poor": [0.2]}, geometry=halves[:1], crs=CRS).to_file(tmp_path / YEAR / "t.gpkg")
    with pytest.raises(InputError, match="no share for 18 units"):
        spatial_ops.load(tmp_path)


@pytest.mark.long
def test_the_report_and_the_packet_tell_of_the_goal_and_the_rule_with_no_exact_figure(town, tmp_path):
    rules = "[levels.es.rules]\ngroup_share = { meals = [0, 0.2] }\n"
    problem = with_settings(town, f'{rules}[recommend]\ngoal = {{ es = "{SEGREGATION}" }}\n[run]\neffort = 0.02')
    assert main(["run", str(town), "--level", "es", "--out", str(tmp_path / "out"), "--workers", "1"]) == 0
    frontier = pd.read_parquet(tmp_path / "out/frontier").dropna(subset="plan")
    metrics = pd.read_parquet(tmp_path / "out/segregation").set_index("plan")["dissimilarity"]
    assert len(frontier) and frontier["value"].tolist() == pytest.approx(metrics[frontier["plan"]].tolist())
    exact = f"{spatial_ops.read_plan(problem).measures['dissimilarity']['meals']:.3f}"
    for name in ("report.html", "packet.html"):
        text = next((tmp_path / "out/report").rglob(name)).read_text("utf-8")
        assert "The search looked at where meals students live" in text and "A rule sets a band" in text
        assert "Today the segregation of meals students is" in text and f"is {exact}" not in text
        assert "the share of meals students at" in text


def test_a_cap_that_only_the_fewest_moves_would_keep_is_on_the_frontier(tmp_path):
    """A loses 14 students to B, in a tidy flow, or 8 to C."""
    units, schools = strip([60, 14, 103, 8, 60], "BAAAC", B=(70, 0), A=(100, 2), C=(70, 4))
    write(tmp_path, units, schools, "[recommend]\nprices = { small_flow = 500 }")
    problem = spatial_ops.load(tmp_path)
    assert spatial_ops.recommend(problem, **QUICK).measures["students_moved"] == 14
    found = spatial_ops.recommend(problem, goal="detached", **QUICK)
    assert found.frontier.dropna(subset="plan")["max_moved"].tolist() == [0.05, 0.1, 0.2]
    assert "Leaves fewer detached pieces" not in found.reasons["reason"].tolist()
    notes = frontier_of(goal_of(found.problem), found.frontier, 0.1).notes
    assert "No plan that was found brings it lower" in Account(found).say.paragraph(notes)


def test_a_band_that_leaves_out_the_levels_own_share_is_proven_impossible(town):
    problem = with_settings(town, "[levels.es.rules]\ngroup_share = { meals = [0.6, 0.9] }")
    assert "share of the whole level lies outside" in " ".join(spatial_ops.recommend(problem, **QUICK).notes)


@pytest.mark.parametrize("rule", ["max_trip_growth = 50", "group_share = { meals = [10, 45] }"])
def test_per_cent_in_place_of_a_share_is_refused_with_an_example(town, rule):
    with pytest.raises(InputError, match="such as"):
        with_settings(town, f"[levels.es.rules]\n{rule}")


def test_a_trip_that_more_than_doubles_is_a_side_effect(tmp_path):
    units, schools = strip([20] * 8, "AAAAAAAB", A=(80, 0), B=(80, 7))
    problem = spatial_ops.load(write(tmp_path, units, schools))
    harms = Account(Plan(problem, np.array([0, 0, 1, 1, 1, 1, 1, 1]))).table_of_harms()
    assert harms.query("kind == 'long_trip'")[["school", "amount"]].to_numpy().tolist() == [["B", 20]]
