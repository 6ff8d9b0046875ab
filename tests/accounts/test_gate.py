"""The gate of privacy, against a reader who solves for the counts."""

from itertools import pairwise

import numpy as np
import pytest

from spatial_ops import Plan, closures, read_plan
from spatial_ops.accounts.gate import Gate
from spatial_ops.plans.scenarios import with_closed
from tests.districts import NO_CAP, load, strip, wide_grid
from tests.reader import Reader

GROUPS = '[levels.es]\ngroups = { few = "few" }\n'


def shares(zones, group="few"):
    return [zone[group].value for zone in zones.values()]


def test_a_small_remainder_is_hidden_and_so_is_what_would_reveal_it(tmp_path):
    units, schools = strip([100] * 3, "ABC", A=(100, 0), B=(100, 1), C=(100, 2))
    today = read_plan(load(tmp_path, units.assign(few=[93, 50, 70]), schools, GROUPS))
    assert shares(Gate([today]).zones(today, is_todays=True)) == pytest.approx([np.nan, np.nan, 0.7], nan_ok=True)


def test_the_movers_share_is_withheld_where_it_is_that_of_a_hidden_zone(tmp_path):
    units, schools = strip([100] * 3, "SBA", S=(100, 0), B=(180, 1), A=(150, 2))
    problem = load(tmp_path, units.assign(few=[7, 50, 30]), schools, GROUPS)
    today, closure = read_plan(problem), Plan(with_closed(problem, ["A"]), np.array([0, 1, 1]))
    gate = Gate([today, closure])
    assert shares(gate.zones(today, is_todays=True)) == pytest.approx([np.nan, 0.5, np.nan], nan_ok=True)
    assert not gate.movers(closure)["few"].is_shown and not gate.displaced(closure)["few"].is_shown


def test_a_small_move_hides_no_zone(tmp_path):
    units, schools = strip([600, 4, 600, 600], "AABC", A=(600, 0), B=(600, 2), C=(600, 3))
    problem = load(tmp_path, units.assign(few=[200, 1, 300, 100]), schools, GROUPS)
    today, plan = read_plan(problem), Plan(problem, np.array([0, 1, 1, 2]))
    gate = Gate([today, plan])
    gate.zones(today, is_todays=True)
    assert shares(gate.zones(plan)) == pytest.approx([1 / 3, 0.5, 1 / 6], abs=0.011)
    assert not gate.movers(plan)["few"].is_shown


def test_groups_that_add_up_to_everyone_do_not_give_each_other_away(tmp_path):
    units, schools = strip([500] * 6, "ABCDEF", **{name: (500, site) for site, name in enumerate("ABCDEF")})
    units = units.assign(few=[4, 90, 90, 90, 90, 90], some=[198, 200, 200, 200, 200, 200], most=[298, *[210] * 5])
    today = read_plan(
        load(tmp_path, units, schools, '[levels.es]\ngroups = { few = "few", some = "some", most = "most" }')
    )
    first, *others = Gate([today]).zones(today, is_todays=True).values()
    assert [one.is_shown for one in first.values()] == [False, False, True]
    assert all(one.is_shown for zone in others for one in zone.values())


def test_a_sets_rank_tells_nothing_of_a_hidden_count(tmp_path):
    sizes = [60, 200, 200, 200, 600, 200, 600]
    units, schools = strip(sizes, "TEFGBHC", **{name: (1000, site) for site, name in enumerate("TEFGBHC")})
    told = []
    for hidden in (6, 7, 8):  # Its share passes those of two sets that are shown.
        problem = load(
            tmp_path,
            units.assign(few=[hidden, 20, 30, 40, 66, 45, 72]),
            schools,
            GROUPS + NO_CAP + "utilisation = [0.05, 1.6]",
        )
        found = closures(problem, 1, among=["T", "B", "C"], effort=0.01, workers=1)
        burdens = found.public_burdens(Gate([read_plan(problem), *found.shown]))
        told.append(
            {one.close[0]: (one.burden["percentile"][0], burdens[one.name]["percentile"][0]) for one in found.shown}
        )
    assert len({one["B"][0] for one in told}) > 1
    assert len({(one["B"][1], one["C"][1]) for one in told}) == 1


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.long
def test_no_small_count_is_narrowed_by_many_plans_a_block_apart(tmp_path, seed):
    chance = np.random.default_rng(seed)
    units, schools = wide_grid(6, 4, [0, 5, 20], seed)
    few = chance.binomial(units["students_es"], np.where(units["school_es"] == "A", 0.04, 0.3))
    problem = load(tmp_path, units.assign(few=few), schools, GROUPS)
    plans = [read_plan(problem)]
    for _ in range(5):
        zone = plans[-1].zone.copy()
        zone[chance.integers(len(zone))] = chance.integers(3)
        plans.append(Plan(problem, zone))
    gate = Gate(plans)
    reader = Reader(problem.residents, problem.students, few.sum())
    shown = 0
    for plan in plans:
        zones = gate.zones(plan, is_todays=plan is plans[0])
        figures = [(plan.assignment["school"] == school, zone) for school, zone in zones.items()]
        for area, figure in [*figures, (plan.tallies.is_moved, gate.movers(plan))]:
            if figure["few"].is_shown:
                reader.learn_share(np.asarray(area), *figure["few"])
                shown += 1
        if (index := gate.segregation([plan])[0]["few"]).is_shown:
            reader.learn_index(plan.assignment["school"], *index)
    assert shown >= len(plans)
    areas = [plan.zone == school for plan in plans for school in range(3)]
    areas += [one.zone != other.zone for one, other in pairwise(plans)]
    for area in (area for area in np.unique(areas, axis=0) if area.any() and few @ area < 10):
        fewest, most = reader.possible(area)
        assert fewest <= few @ area <= most and most - fewest >= 3
