"""The ways to make a move against full enumeration, and what is said of them."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError, Plan
from spatial_ops.auditing.moves.chain import Chain
from spatial_ops.auditing.moves.judging import judged_moves
from spatial_ops.auditing.moves.move import move_of
from spatial_ops.auditing.moves.sentences import Telling
from spatial_ops.auditing.moves.significance import serial_test
from spatial_ops.auditing.moves.ways import sampled, ways_of
from spatial_ops.kernel.rng import derive
from spatial_ops.search.job import Job
from tests.districts import NO_CAP, YEAR, grid, load, strip, with_middle_schools, write
from tests.drawn_moves import grown, neighbourhood_shares, with_group
from tests.oracle import Oracle, fit
from tests.test_agreement import as_dict, as_plan
from tests.tiny import SIDE, Judge, Tiny

OPEN = NO_CAP + "utilisation = [0, 9]\n"


def judged(plan, seed=0, effort=1.0):
    return judged_moves(plan, Job(seed, effort=effort))


def found_by(method, move, workers=1):
    with ThreadPoolExecutor(workers) as pool:
        return method(move, 0, 1.0, pool)


@pytest.mark.long
def test_the_listed_ways_are_those_that_the_judge_allows_under_any_mix_of_rules(tmp_path):
    with_a_choice = 0
    for seed in range(60):
        district = Tiny(seed)
        judge = Judge(district)
        lawful = [plan for plan in judge.plans() if not any(judge.breaches(plan))]
        try:
            problem = spatial_ops.with_scenario(district.load(tmp_path / str(seed)), "s")
        except InputError:
            continue
        for own in district.chance.sample(lawful, min(3, len(lawful))):
            plan = as_plan(problem, own)
            for flow in plan.moves.query("units > 0 and from_school in @problem.school_ids").itertuples():
                pair = {flow.from_school, flow.to_school}
                move = move_of(plan, *problem.school_ids.get_indexer([flow.from_school, flow.to_school]), seed)
                move = replace(move, shown=move.shown._replace(fewest=1e-3, most=999, border=3100))
                free = [unit for unit in own if district.today[unit] == flow.from_school and own[unit] in pair]
                allowed = [
                    other
                    for other in judge.plans()
                    if all(other[unit] in pair if unit in free else other[unit] == own[unit] for unit in own)
                    and sum(district.students[unit] for unit in free if other[unit] == flow.to_school) > 0
                    and SIDE * sum({other[a], other[b]} == pair for a, b in district.borders) <= 3100
                    and all(rule in ("utilisation", "max_moved") for rule, _ in judge.breaches(other))
                ]
                found = [as_dict(Plan(problem, move.zone_of(way))) for way in found_by(ways_of, move).choices]
                assert all(way in allowed for way in found), seed
                is_held = "together" in district.rules or len(set(district.open.values())) < len(district.open)
                assert is_held or len(found) == len(allowed), seed
                with_a_choice += len(found) > 1
                real = move_of(plan, move.keeper, move.receiver, seed)
                assert all(
                    as_dict(Plan(problem, real.zone_of(way))) in lawful for way in found_by(ways_of, real).choices
                )
    assert with_a_choice > 20


@pytest.fixture
def small_move(tmp_path):
    """A sends four of its fifteen units to B. One of A's units is a detached piece, beyond B."""
    units, schools = grid(5, 4, [5, 14], seed=3)
    units["school_es"] = list("AAAAB" + "AAABB" + "AAABB" + "AAAAB")
    units.loc[4, "school_es"], units.loc[3, "school_es"] = "A", "B"
    units["few"] = units["students_es"] * np.random.default_rng(0).random(20)
    oracle = Oracle(units, schools)
    problem = load(
        tmp_path, *with_middle_schools(units, schools, 10), OPEN + '[levels.es]\ngroups.few = "few"\n[levels.ms]'
    )
    zone = problem.today.copy()
    zone[[7, 12, 17, 18]] = 1
    return Plan(problem, zone), oracle, units


def enumerated(move, oracle):
    """Each way's weight, from shapely's borders and networkx's pieces."""
    free = [unit for unit in np.flatnonzero(oracle.today == 0) if unit != 5]
    lengths = {edge: oracle.shapes[edge[0]].intersection(oracle.shapes[edge[1]]).length for edge in oracle.graph.edges}
    found = {}
    for schools in product((0, 1), repeat=len(free)):
        plan = oracle.today.copy()
        plan[free] = schools
        border = sum(length for (a, b), length in lengths.items() if plan[a] != plan[b])
        if move.shown.holds(oracle.students[plan != oracle.today].sum(), border):
            zones = [
                tuple(unit for unit in zone if unit != 4 or school) for school, zone in enumerate(oracle.zones(plan))
            ]
            if all(map(oracle.connected, zones)):
                found[tuple(plan)] = np.exp(-max(0, border - move.tested.border) / (move.edge / 2))
    return found


def test_listing_and_sampling_equal_full_enumeration(small_move):
    plan, oracle, units = small_move
    move = move_of(plan, 0, 1, seed=1)
    truth = enumerated(move, oracle)
    listed = found_by(ways_of, move)
    zones = np.array([move.zone_of(way) for way in listed.choices])
    assert dict(zip(map(tuple, zones), listed.weights, strict=True)) == pytest.approx(truth)
    assert len(truth) > 30
    assert len({zone[4] for zone in truth}) == 2

    goes = (zones != oracle.today) * 1.0
    moved = goes @ oracle.students
    longer = oracle.distances([1] * 20) - oracle.distances([0] * 20)
    assert listed.effects["share:few"].tolist() == pytest.approx(goes @ units["few"] / moved, abs=1e-6)
    assert listed.effects["trip_change"].tolist() == pytest.approx(goes @ (longer * oracle.students) / moved, abs=1e-6)
    assert listed.effects["small_feeds"].tolist() == [Plan(plan.problem, one).measures["small_feeds"] for one in zones]

    chain = Chain(move, 0, gives_back=True)
    chain.tune(100_000)
    drawn = np.array([move.zone_of(way) for way in chain.draw(20_000, 2_000)])
    assert len(drawn) > 500
    assert fit(drawn, truth) > 1e-4
    assert fit(drawn, dict.fromkeys(truth, 1.0)) < 1e-4
    by_chains = found_by(sampled, move)
    assert np.array_equal(by_chains.choices, found_by(sampled, move, workers=2).choices)
    assert by_chains.diagnostics["row_converged"].all()
    assert by_chains.p_values.to_numpy() == pytest.approx(listed.p_values.to_numpy(), abs=0.1)


def test_p_values_hold_however_badly_the_chain_mixes(small_move):
    """On ways drawn from the null, with short paths and a ladder that was never tuned."""
    plan, _, _ = small_move
    move = move_of(plan, 0, 1, seed=1)
    tested = found_by(ways_of, move)
    inside = tested.choices[move.tested.holds(tested.effects["students"], tested.effects["border"])]
    untuned = Chain(move, 0)
    p_values = []
    for seed, way in enumerate(inside[np.random.default_rng(0).integers(len(inside), size=100)]):
        sides = move.sides.copy()
        sides[move.zones.free] = way
        other = replace(move, sides=sides, plan=Plan(plan.problem, move.zone_of(way)))
        p_values.append(serial_test(other, untuned, 8, seed, 1000)["trip_change"])
    assert 0.03 < np.mean(np.array(p_values) <= 0.25) < 0.25 + 0.1


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return load(tmp_path_factory.mktemp("town"), *grid(14, 14, [44, 52, 142, 150]), OPEN)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("measure", ["share:low income", "new_trip"])
@pytest.mark.long
def test_a_planted_choice_is_unusual_and_another_way_is_offered(town, seed, measure):
    random = np.random.default_rng(seed)
    appeal = (lambda school: town.straight_lines[:, school]) if measure == "new_trip" else None
    zone, units = grown(town, town.today, random, 220, appeal)
    shares = np.where(units & (appeal is None), 0.7, neighbourhood_shares(town, random, 400))
    plan = Plan(with_group(town, shares), zone)
    found = judged(plan, seed, 0.3)
    assert measure in found.measures.query("unusual")["measure"].tolist()
    (other,) = found.other_ways.values()
    assert other.breaches.empty
    assert other.moves.iloc[:, :2].equals(plan.moves.iloc[:, :2])
    assert other.measures["students_moved"] == pytest.approx(plan.measures["students_moved"], rel=0.33)
    assert set(found.units.query("in_other_way")["unit"]) == set(town.unit_ids[other.zone != town.today])
    if appeal is None:
        (move,) = found.moves.itertuples()
        told = {note.code: note.values for note in Telling.alone(plan, found.moves, found.measures).notes_on(move)}
        assert told["way_share"]["value"].values["low"] > 65 and "that_is_unusual" in told
        assert told["others_share"]["span"].values["high"].values["value"] < 0.7


def test_moves_drawn_blind_are_seldom_unusual(town):
    flagged = tested = 0
    for seed in range(25):
        random = np.random.default_rng(seed)
        zone, _ = grown(town, town.today, random, 100)
        found = judged(Plan(with_group(town, neighbourhood_shares(town, random, 400)), zone), seed, 0.3)
        flagged += found.measures["unusual"].any()
        tested += found.moves["tested"].all()
    assert tested >= 20
    assert flagged <= 3


def test_where_there_is_one_way_it_says_so(tmp_path):
    units, schools = strip([40] * 6, "AAAABC", A=(120, 0), B=(80, 4), C=(40, 5))
    problem = load(tmp_path, units, schools, NO_CAP + '[scenarios.s]\nlevel = "es"\nclose = ["C"]')
    plan = Plan(spatial_ops.with_scenario(problem, "s"), np.array([0, 0, 0, 1, 1, 1]))
    found = judged(plan)
    assert found.moves[["only_way", "listed"]].to_numpy().tolist() == [[True, True], [False, False]]
    told = Telling.alone(plan, found.moves, found.measures)
    assert [list(told.notes_on(move))[-1].code for move in found.moves.itertuples()] == [
        "no_other_way",
        "whole_zone_goes",
    ]
    assert found.moves["instead"].isna().all()
    assert found.units[["unit", "picked"]].to_numpy().tolist() == [["u3", 1.0], ["u5", 1.0]]


def test_a_closed_zones_division_is_judged_among_the_other_divisions(tmp_path):
    units, schools = grid(6, 3, [6, 8, 11])
    units = units.assign(students_es=10, school_es=list("ABBBBC" * 3))
    problem = load(tmp_path, units, schools, OPEN + '[scenarios.s]\nlevel = "es"\nclose = ["B"]')
    oracle = Oracle(units, schools)
    own = np.array([0, 0, 0, 0, 1, 1, 0, 0, 0, 1, 1, 1, 0, 0, 1, 1, 1, 1])
    found = judged(Plan(spatial_ops.with_scenario(problem, "s"), own))
    assert found.moves[["to_school", "instead"]].to_numpy().tolist() == [["A", "C"], ["C", "A"]]

    move = found.moves.iloc[0]
    closed = np.flatnonzero(oracle.today == 1)
    divisions = np.tile(2 * own, (2 ** len(closed), 1))
    divisions[:, closed] = list(product((0, 2), repeat=len(closed)))
    ways = move_of(Plan(spatial_ops.with_scenario(problem, "s"), own), 2, 0, derive(0, "B", "A"))
    allowed = [
        plan
        for plan in divisions
        if move["fewest"] <= 10 * (plan[closed] == 0).sum() <= move["most"]
        and all(oracle.connected(oracle.zones(plan)[school]) for school in (0, 2))
        and border_length(oracle, plan) <= ways.shown.border
    ]
    assert move["other_ways"] == len(allowed) - 1 > 5
    change = found.measures.query("to_school == 'A' and measure == 'trip_change'")["value"].item()
    goes = closed[own[closed] == 0]
    assert change == pytest.approx((oracle.distances(2 * own) - oracle.distances(oracle.today))[goes].mean(), abs=0.5)


def border_length(oracle, plan):
    shapes = oracle.shapes
    return sum(shapes[a].intersection(shapes[b]).length for a, b in oracle.graph.edges if plan[a] != plan[b])


@pytest.mark.usefixtures("no_run_history")
@pytest.mark.long
def test_the_command_and_the_report_tell_of_a_planted_move_but_not_of_a_small_group(tmp_path, town, capsys):
    units, schools = grid(14, 14, [44, 52, 142, 150])
    zone, moved = grown(town, town.today, np.random.default_rng(0), 220)
    units["many"] = (units["students_es"] * np.where(moved, 0.733, 0.25)).round()
    units["few"] = np.where(moved, np.arange(196) == moved.argmax(), units["students_es"] // 3) * 1.0
    units["idea"] = town.school_ids[zone]
    settings = (
        '[run]\neffort = 0.02\nchains = 1\n[levels.es]\nproposals = ["idea"]\ngroups = { many = "many", few = "few" }'
    )
    district = str(write(tmp_path / "d", units, schools, OPEN + settings))
    flags = ["--plan", "idea", "--effort", "0.2", "--json", "--other-ways", str(tmp_path / "ways")]
    assert main(["audit", district, *flags]) == 0
    (move,) = json.loads(capsys.readouterr().out)["moves"]
    assert {"share:many", "share:few"} <= set(move["unusual"])
    assert move["measures"]["share:many"]["value"] == pytest.approx(units["many"][moved].sum() / move["students"])
    assert (move["only_way"], move["measures"]["share:many"]["percentile"] > 99) == (False, True)
    (path,) = (tmp_path / "ways").iterdir()
    assert sorted(pd.read_csv(path)["unit"][pd.read_csv(path)["school"] != units["school_es"]]) == sorted(
        move["other_way"]
    )

    assert main(["run", district, "--out", str(tmp_path / "out"), "--workers", "1", "--effort", "0.2"]) == 0
    report = tmp_path / f"out/report/year={YEAR}"
    page = (report / "report.html").read_text()
    shown = pd.read_excel(report / "report.xlsx", "Audit of moves, measures").set_index("measure")["value"]
    assert "share:few" not in shown
    assert shown["share:many"] == 0.75
    assert ("are 73–77% many" in page, "% few" in page, "withheld where" in page) == (True, False, True)
    assert "Map of how often each unit is picked" in page
    assert pd.read_csv(report / "plans" / path.name).equals(pd.read_csv(path))
