"""The sets that are found, against full enumeration and against `recommend` on every set."""

import weakref
from itertools import combinations, product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import spatial_ops
from spatial_ops import Closures, InputError, Plan, closures
from spatial_ops.closing import finding, set_search
from spatial_ops.closing.choice import Choice
from spatial_ops.closing.screen import PROVEN_OUT
from spatial_ops.plans.scenarios import with_closed
from spatial_ops.recommending.recommendation import price_of_plan
from spatial_ops.search.job import Job
from tests.districts import NO_CAP, load, strip, wide_grid
from tests.oracle import Oracle


def shrunk(seed, width=4, height=3, sites=(0, 3, 8, 11), fullness=0.72):
    units, schools = wide_grid(width, height, sites, seed)
    shares = np.random.default_rng(seed).dirichlet([15] * len(sites))
    return units, schools.assign(capacity=(shares * units["students_es"].sum() / fullness).round())


def lawful_plans(oracle, seats, staying):
    """By the oracle's graph alone. A plan's schools are numbered among those that stay."""
    homes = [oracle.sites[school] for school in staying]
    choices = [[homes.index(unit)] if unit in homes else range(len(staying)) for unit in oracle.graph]
    plans = np.array(list(product(*choices)))
    loads = np.stack([(plans == school) @ oracle.students for school in range(len(staying))], axis=1) / seats[staying]
    for plan in plans[(abs(loads - 1) <= 0.2 + 1e-9).all(axis=1)]:
        if all(nx.is_connected(oracle.graph.subgraph(np.flatnonzero(plan == one))) for one in range(len(staying))):
            yield plan


@pytest.mark.parametrize(("seed", "number", "fullness"), [(0, 1, 0.72), (1, 1, 0.66), (2, 2, 0.5), (3, 2, 0.56)])
@pytest.mark.long
def test_the_first_set_and_its_plan_are_the_cheapest_of_all(tmp_path, seed, number, fullness):
    units, schools = shrunk(seed, fullness=fullness)
    oracle = Oracle(units, schools)
    problem = load(tmp_path, units, schools, NO_CAP)
    prices, fewest = {}, {}
    for closed in combinations("ABCD", number):
        staying = [row for row, school in enumerate("ABCD") if school not in closed]
        rest = with_closed(problem, closed)
        plans = list(lawful_plans(oracle, schools["capacity"].to_numpy(), staying))
        prices[closed] = min((price_of_plan(Plan(rest, plan)) for plan in plans), default=np.inf)
        moved = (oracle.students @ (np.array(staying)[plan] != oracle.today) for plan in plans)
        fewest[closed] = min(moved, default=np.inf)
    found = closures(problem, number, seed=seed, effort=0.3)
    first = found.sets[0]
    assert first.breaches.empty
    assert first.price == pytest.approx(min(prices.values())) == pytest.approx(prices[tuple(first.close)])
    most_moved = max(one.measures["students_moved"] for one in found.sets)
    for row in found.screened.itertuples():
        assert not row.fewest_possible > fewest[tuple(row.close)] + 1e-6
        assert row.verdict not in PROVEN_OUT or fewest[tuple(row.close)] > most_moved


@pytest.mark.long
def test_with_too_many_sets_to_try_it_still_finds_the_best_and_others_unlike_it(tmp_path):
    sites = [0, 4, 8, 20, 24, 36, 40, 44, 58]
    problem = load(tmp_path, *shrunk(1, 9, 7, sites, fullness=0.62), NO_CAP)
    shares = []
    found = closures(problem, 3, effort=0.02, progress=shares.append)
    assert len(found.screened) == 84 > set_search.THOROUGH.all_drafted > len(found.searched.trials)
    assert shares == sorted(shares) and shares[-1] > 0.5
    assert len(found.sets) >= 3
    assert all(len({*one.close} & {*other.close}) <= 1 for one, other in combinations(found.sets, 2))
    (emptiest,) = found.emptiest
    today = spatial_ops.read_plan(problem).zones
    assert {*emptiest.close} == {*today.nsmallest(3, "utilisation")["school"]}
    assert (len(found.sets[0].broken), found.sets[0].price) <= (len(emptiest.broken), emptiest.price)


def row_of_four(folder, settings="", **columns):
    """Each zone is two blocks. B is the emptiest, and its neighbours have room for one block each."""
    seats = {"A": (150, 0), "B": (150, 2), "C": (150, 5), "D": (110, 7)}
    units, schools = strip([60, 60, 30, 40, 60, 60, 50, 50], "AABBCCDD", **seats)
    units["poor"] = [10, 10, 25, 30, 20, 20, 20, 20]
    return load(folder, units, schools.assign(**columns), f'{settings}\n[levels.es]\ngroups = {{ poor = "poor" }}')


def test_a_sets_figures_are_those_counted_by_hand(tmp_path):
    settings = '[schools]\ncost = "cost"\ntransfers_in = "magnet"'
    problem = row_of_four(tmp_path, settings, cost=["$1,000", "$2,500", "", "4000"], magnet=[0, 6, 0, 0])
    assert "no cost is given, as a plain number, for C" in str(problem.warnings)
    first = closures(problem, 1, effort=0.1).sets[0]
    assert (first.close, first.is_emptiest, first.savings) == (["B"], True, 2500)
    assert (first.students_displaced, first.others_moved, first.measures["students_moved"]) == (76, 0, 76)
    taken = dict(zip(first.receivers["school"], first.receivers["students"], strict=True))
    assert taken == pytest.approx({"C": 40 * 76 / 70, "A": 30 * 76 / 70})
    assert first.displacement.trips == pytest.approx((40 * 1000 / 70, 2000), rel=0.01)
    (burden,) = first.burden.itertuples()
    assert (burden.students, burden.share, burden.district_share) == pytest.approx((55, 55 / 70, 155 / 410))
    assert (burden.percentile, burden.among) == (100 * 1.5 / 2, "the 2 sets that might work")  # Itself counts half.


def test_the_board_says_which_may_close_and_with_no_number_each_is_costed(tmp_path):
    problem = row_of_four(tmp_path, '[closures]\nkeep = ["B"]\n[rules]\nutilisation = [0.5, 1.5]')
    assert ["B"] not in [one.close for one in closures(problem, 1, effort=0.05).shown]
    assert [one.close for one in closures(problem, 1, among=["D"], effort=0.05).shown] == [["D"]]
    overview = closures(problem, keep=[], effort=0.05)
    assert [len(one.close) for one in overview.sets] == [1, 2]
    assert overview.choice.most_closures == 2


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ("", {"close": 4}, "has 4 schools, and one must stay open"),
        ("", {"close": 0}, "Close from 1 to 3"),
        ("", {"close": 1, "among": ["Z"]}, '"Z"'),
        ("", {"close": 2, "among": ["A", "B"], "keep": ["A"]}, "only 1 school may close.*`keep` names it"),
        ('[rules]\nlocked = { B = ["u3"] }', {"close": 1, "among": ["B"]}, "B stays open, as .rules. locked ties"),
        ("[rules]\nmax_moved = 0.1", {"close": 1}, "even the smallest set displaces 17.1%"),
        ('[closures]\nlevel = "ms"', {}, 'there is no level "ms"'),
        ('[closures]\nkeep = ["Y"]', {}, '"Y"'),
    ],
)
def test_what_cannot_be_had_is_refused(tmp_path, settings, arguments, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        closures(row_of_four(tmp_path, settings), **arguments)


def test_with_too_few_students_recommend_counts_the_spare_seats_and_points_here(tmp_path):
    problem = row_of_four(tmp_path)
    spare = int(np.ceil(560 - 410 / 0.8))
    (proof,) = spatial_ops.recommend(problem, options=False, effort=0.05).noted[:1]
    assert proof.values["cause"].values["obstacle"].values["spare"] == spare


def test_only_a_lawful_set_proves_another_out_and_the_quick_search_goes_on_until_it_has_one(tmp_path, monkeypatch):
    small = {f"A{site}": (40, site) for site in range(8)}  # No neighbour has room for one of these.
    units, schools = strip(
        [30] * 8 + [40, 80, 100], [*small, "F", "Big", "Roomy"], **small, F=(50, 8), Big=(100, 9), Roomy=(170, 10)
    )
    problem = load(tmp_path, units, schools, '[rules]\nutilisation = [0.5, 1.2]\n[closures]\nkeep = ["F"]')
    choice = Choice.of(problem)

    def quick():
        return Closures(choice, finding._searched(choice, [1], Job(0, effort=0.02), set_search.QUICK, False), 0)

    first = quick().sets[0]
    assert first.close == ["Big"] and first.breaches.empty
    monkeypatch.setattr(set_search.SetSearch, "_seek_a_lawful_set", lambda _: None)
    missed = quick()
    assert not missed.sets[0].breaches.empty
    assert missed.screened.set_index(missed.screened["close"].str[0])["verdict"]["Big"] not in PROVEN_OUT


def test_a_forecast_rules_out_a_set_that_would_do_today(tmp_path):
    units, schools = strip([50] * 6, "AABBCC", A=(100, 0), B=(190, 2), C=(110, 5))
    units["later"] = 58
    settings = '[levels.es]\nforecasts = { "2030-31" = "later" }\n[rules]\nutilisation = [0.5, 1.18]'
    verdicts = closures(load(tmp_path, units, schools, settings), 1, effort=0.05).screened
    assert pd.Series(verdicts["verdict"].to_numpy(), verdicts["close"].str[0])["C"] == "too few seats"


@pytest.mark.long
def test_the_cores_change_no_result(tmp_path):
    problem = load(tmp_path, *shrunk(1, 9, 5, (0, 4, 8, 36, 40, 44)), NO_CAP)
    one, many = (closures(problem, 1, effort=0.02, workers=workers) for workers in (1, 3))
    assert one.searched.trials.equals(many.searched.trials)


def test_with_no_time_it_drafts_no_further_set_and_still_gives_a_plan(sample_es):
    found = closures(sample_es, 2, seconds=1e-3)
    assert found.searched.trials["rules_broken"].notna().sum() == 1
    assert [one.is_emptiest for one in found.sets] == [True]
    assert found.sets[0].measures["students_unassigned"] == 0
    assert found.noted[-1].code == "on_the_clock"
    assert found.screen_notes[0].values["notes"][-1].code == "rest_not_reached"
    assert "no plan found" not in {*found.screened["verdict"]}


def test_it_holds_one_sizes_screen_at_a_time(tmp_path):
    found = closures(row_of_four(tmp_path, "[rules]\nutilisation = [0.5, 1.5]"), effort=0.05)
    first = weakref.ref(found.screen(1))
    assert (len(found.screen_notes), len(found.screened)) == (2, 4 + 6)
    assert first() is None


def test_every_school_has_a_row_for_its_own_closure_which_agrees_with_enumeration(tmp_path):
    units, schools = shrunk(0)
    oracle = Oracle(units, schools)
    found = closures(load(tmp_path, units, schools, NO_CAP), 1, keep=["D"], effort=0.1)
    each = found.each.set_index("school")
    assert each["students_displaced"].to_dict() == units.groupby("school_es")["students_es"].sum().to_dict()
    assert not each["may_close"]["D"] and pd.isna(each["students_moved"]["D"])
    for closed, row in each.drop("D").iterrows():
        staying = [place for place, school in enumerate("ABCD") if school != closed]
        plans = lawful_plans(oracle, schools["capacity"].to_numpy(), staying)
        moved = {oracle.students @ (np.array(staying)[plan] != oracle.today) for plan in plans}
        assert (row["students_moved"] in moved and not row["is_impossible"]) if moved else row["rules_broken"]
        assert row["others_moved"] == row["students_moved"] - row["students_displaced"]
    for one in found.sets:
        assert each["students_moved"][one.close[0]] == one.measures["students_moved"]


def test_who_bears_it_takes_in_those_who_are_moved_to_make_room(tmp_path):
    units, schools = strip([100, 100, 100, 100, 100, 100], "AABBCC", A=(200, 0), B=(300, 2), C=(300, 5))
    settings = f'[levels.es]\ngroups = {{ poor = "poor" }}\n{NO_CAP}'
    found = closures(load(tmp_path, units.assign(poor=[10, 10, 10, 60, 10, 14]), schools, settings), 1, among=["A"])
    (row,) = found.sets[0].burden.itertuples()
    assert (row.share, row.others_moved, row.others_share, row.district_share) == pytest.approx((0.1, 60, 0.6, 0.19))
