"""The range, the riders and the programmes, against a roll that has a row for each pupil."""

import random
from collections import Counter
from typing import NamedTuple

import pytest

from spatial_ops import InputError, Plan, closures, phase_in, recommend, with_scenario
from tests.districts import load, strip

TODAY = "AAABBBCC"
DRAWN = "AABBBCCC"
SITES = {"A": 0, "B": 4, "C": 7}
SEATS = {"A": 190, "B": 250, "C": 190, "G": 70}
GRADES = "K12345"
SETTINGS = f"""
    [schools]
    transfers_in = "guests"
    no_zone = ["G"]
    [levels.es]
    by_grade = {{ {", ".join(f'"{grade}" = "grade_{grade}"' for grade in GRADES)} }}
    groups = {{ young = "grade_K" }}
    forecasts = {{ "2035-36" = "students_es" }}
    [rules]
    utilisation = [0.6, 1.2]
    max_moved = 1
    [costs]
    bus_beyond_m = 1500
    bus_rider = 900
    [scenarios]
    hosted = {{ level = "es", transfers = {{ B = "C" }} }}
    to_magnet = {{ level = "es", transfers = {{ B = "G" }} }}
    no_magnet = {{ level = "es", close = ["G"], transfers = {{ G = "A" }} }}
    home = {{ level = "es", transfers = {{ B = "home" }} }}
    double = {{ level = "es", scale = 2, transfers = {{ B = "C" }} }}
"""


class Pupil(NamedTuple):
    grade: str
    home: int | None = None  # The block, where the district knows it.
    programme: str | None = None


_chance = random.Random(4)
ROLL = [Pupil(_chance.choice(GRADES), home) for home in range(8) for _ in range(60)]
ROLL += [Pupil("3", programme=school) for school, pupils in {"B": 50, "G": 64}.items() for _ in range(pupils)]


def district(folder, more=""):
    units, schools = strip([60] * 8, TODAY, **{school: (SEATS[school], site) for school, site in SITES.items()})
    for grade in GRADES:
        units[f"grade_{grade}"] = [ROLL.count(Pupil(grade, home)) for home in range(8)]
    schools.loc[3] = ["G", "es", SEATS["G"], None]
    guests = Counter(pupil.programme for pupil in ROLL)
    return load(folder, units, schools.assign(guests=schools["school"].map(guests)), SETTINGS + more)


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return district(tmp_path_factory.mktemp("d"))


def plan_of(problem, schools):
    return Plan(problem, problem.school_ids.get_indexer(list(schools)))


def school_of(pupil, zones, hosts=()):
    return dict(hosts).get(pupil.programme, pupil.programme) or zones[pupil.home]


def rides(pupil, school):
    return pupil.home is not None and 1000 * abs(pupil.home - SITES[school]) > 1500


def attending(plan):
    return dict(zip(plan.zones["school"], plan.zones["students"], strict=True))


def test_a_magnet_is_in_every_total_and_gets_no_zone(problem):
    plan = plan_of(problem, DRAWN)
    assert attending(plan) == Counter(school_of(pupil, DRAWN) for pupil in ROLL)
    assert (problem.everyone, problem.seats) == (len(ROLL), sum(SEATS.values()))
    moved = sum(school_of(pupil, DRAWN) != school_of(pupil, TODAY) for pupil in ROLL)
    assert plan.measures["moved_share"] == pytest.approx(moved / len(ROLL))
    assert plan.measures["forecasts"]["2035-36"]["students"] == len(ROLL)
    assert phase_in(plan, ["5"]).schools.groupby("plan_year")["students"].sum().tolist() == [len(ROLL)] * 2
    assert "G" not in {*recommend(problem, effort=0.01, options=False).assignment["school"]}


@pytest.mark.parametrize(
    ("name", "hosts", "copies"),
    [("hosted", {"B": "C"}, 1), ("to_magnet", {"B": "G"}, 1), ("no_magnet", {"G": "A"}, 1), ("double", {"B": "C"}, 2)],
)
def test_a_programme_goes_to_its_new_host(problem, name, hosts, copies):
    plan = plan_of(with_scenario(problem, name), DRAWN)
    roll = ROLL * copies
    assert attending(plan) == Counter(school_of(pupil, DRAWN, hosts) for pupil in roll)
    ends = [(school_of(pupil, TODAY), school_of(pupil, DRAWN, hosts)) for pupil in roll]
    moves = Counter(pair for pair in ends if pair[0] != pair[1])
    assert plan.moves.set_index(["from_school", "to_school"])["students"].to_dict() == moves
    assert plan.measures["students_moved"] == moves.total()
    assert plan.groups["students"].sum() == sum(pupil.grade == "K" for pupil in roll)


def test_a_programme_that_is_sent_home_is_shared_among_the_other_zones(problem):
    homes = iter([home for home, school in enumerate(TODAY) if school != "B"] * 10)
    roll = [Pupil(pupil.grade, next(homes)) if pupil.programme == "B" else pupil for pupil in ROLL]
    plan = plan_of(with_scenario(problem, "home"), DRAWN)
    assert attending(plan) == Counter(school_of(pupil, DRAWN) for pupil in roll)


def test_the_plan_is_drawn_for_the_programmes_new_host(tmp_path):
    problem = with_scenario(district(tmp_path), "no_magnet")
    assert plan_of(problem, TODAY).breaches["school"].unique().tolist() == ["A"]
    assert recommend(problem, effort=0.02, options=False).breaches.empty


def test_a_closure_sends_its_programme_where_the_board_says(tmp_path):
    problem = district(tmp_path, '[closures]\nlevel = "es"\namong = ["B"]\ntransfers = { B = "G" }')
    (closure,) = closures(problem, 1, effort=0.02).sets
    zones = closure.assignment["school"].tolist()
    assert attending(closure) == Counter(school_of(pupil, zones, {"B": "G"}) for pupil in ROLL)
    assert closure.students_displaced == sum(school_of(pupil, TODAY) == "B" for pupil in ROLL)
    assert "magnet" in {*closure.harms["kind"]}


def test_a_programme_cannot_go_to_a_school_that_closes(tmp_path):
    problem = district(tmp_path, 'bad = { level = "es", close = ["C"], transfers = { B = "C" } }')
    with pytest.raises(InputError, match="transfers of B to C, which it closes"):
        with_scenario(problem, "bad")


def test_the_riders_in_each_year_of_a_phase_in(problem):
    plan = plan_of(problem, DRAWN)
    for zones in (TODAY, DRAWN):
        riders = sum(rides(pupil, school_of(pupil, zones)) for pupil in ROLL)
        assert [plan_of(problem, zones).measures[name] for name in ("bus_riders", "bus_cost")] == [riders, 900 * riders]
    counted = []
    for stay in ("45", "4", ""):  # By the first year's grade. Each who leaves is followed by a child in the same home.
        schools = [school_of(pupil, TODAY if pupil.grade in stay else DRAWN) for pupil in ROLL]
        counted.append(sum(map(rides, ROLL, schools)))
    assert len({*counted}) == 3
    assert phase_in(plan, ["4", "5"]).buses["bus_riders"].tolist() == pytest.approx(counted)


@pytest.mark.parametrize("zones", [TODAY, DRAWN])
def test_the_range_ends_where_the_first_school_leaves_the_band(problem, zones):
    pupils = Counter(school_of(pupil, zones) for pupil in ROLL)

    def all_fit(per_mille):
        return all(0.6 <= pupils[school] * (1 + per_mille / 1000) / SEATS[school] <= 1.2 for school in SITES)

    changes = [step / 1000 for step in range(-999, 1000) if all_fit(step)]
    found = plan_of(problem, zones).measures
    assert (found["holds_from"], found["holds_to"]) == pytest.approx((changes[0], changes[-1]), abs=0.001)
