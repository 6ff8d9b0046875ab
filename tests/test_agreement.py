"""Every command against a judge that lists all the plans of tiny districts. `--tiny N` tries N districts."""

import math
from collections import Counter
from functools import cache
from itertools import islice

import numpy as np
import pytest

import spatial_ops
from pipelines.editor.draft import EditedPlan
from pipelines.editor.editor import Editor
from pipelines.editor.limits import BandAndCap
from spatial_ops import InputError, Plan
from spatial_ops.accounts.account import Account
from spatial_ops.auditing.verdict import rules_and_changes
from spatial_ops.closing import screen
from spatial_ops.recommending.tradeoff import best_at_each_cap
from tests.districts import YEAR
from tests.tiny import Judge, Tiny

BATCH = 25
QUICK = {"effort": 0.02, "workers": 1}


def pytest_generate_tests(metafunc):
    metafunc.parametrize("first", range(0, metafunc.config.getoption("--tiny"), BATCH))


def as_dict(plan):
    schools = [*plan.problem.school_ids, None, None]
    return {unit: schools[school] for unit, school in zip(plan.problem.unit_ids, plan.zone, strict=True)}


def as_plan(problem, schools):
    return Plan(problem, problem.school_ids.get_indexer([schools[unit] for unit in problem.unit_ids]))


def assert_agrees(judge, plan):
    schools = as_dict(plan)
    district = judge.district
    assert sorted(zip(plan.breaches["rule"], plan.breaches["place"], strict=True)) == sorted(judge.breaches(schools))
    for year in district.years:
        found = plan.measures["forecasts"].get(year, plan.measures)
        sides = Counter(judge.side(schools, school, year) for school in district.open)
        assert {side: found[f"schools_{side}"] for side in sides} == sides
        rows = plan.forecasts.query("forecast_year == @year") if year in plan.measures["forecasts"] else plan.zones
        unassigned = sum(judge.attending[year][unit] for unit in schools if schools[unit] is None)
        assert rows["utilisation"] @ rows["capacity"] + unassigned == pytest.approx(judge.total(year))
    assert plan.measures["schools_changed"] == judge.changed(schools)
    assert (plan.measures["holds_from"], plan.measures["holds_to"]) == pytest.approx(judge.holds(schools))
    if district.bus_beyond:
        assert plan.measures["bus_cost"] == pytest.approx(700 * judge.riders(schools))
    if None not in schools.values():
        assert plan.measures["students_moved"] == pytest.approx(judge.moved(schools))
        assert plan.moves["students"].sum() == pytest.approx(judge.moved(schools))


def assert_the_editor_agrees(judge, folder, plan):
    problem = plan.problem
    editor = Editor(problem, EditedPlan(problem, folder / "draft.json"), BandAndCap())
    for school in range(len(problem.schools)):
        editor.move(np.flatnonzero(plan.zone == school).tolist(), school)
    state = editor.state()
    outside = sum(judge.side(as_dict(plan), school) != "within" for school in problem.school_ids)
    assert state["brokenCount"] == len(list(judge.breaches(as_dict(plan))))
    assert state["headline"]["Outside the band"] == f"{outside} of {len(problem.schools)}"


def assert_claims_hold(judge, plan, fewest, fewest_uncapped):
    """`fewest` is what the best plan that meets the rules moves, and infinite if there is none."""
    codes = {note.code for note in plan.noted}
    if codes & {"proven_impossible", "obstacle_now", "obstacle_in_year", "stranded_units"}:
        assert math.isinf(fewest_uncapped)
    if codes & {"proven_cap_too_low", "seats_need_a_higher_cap"}:
        assert math.isinf(fewest)
    if "no_change_needed" in codes:
        assert not list(judge.breaches(as_dict(plan)))
    assert len(plan.notes) == len(plan.noted)


def assert_the_account_agrees(judge, plan):
    schools = as_dict(plan)
    district = judge.district
    account = Account(plan)
    moved = [flow for flow in account.flows if flow.sender]
    assert sum(flow.students for flow in moved) == pytest.approx(judge.moved(schools))
    assert sum(flow.from_elsewhere for flow in moved) == pytest.approx(judge.displaced)
    residents = pytest.approx(judge.scale * sum(map(district.students.get, judge.moving(schools))))
    assert sum(flow.residents for flow in moved) == residents == account.figures["residents_moved"]
    assert account.figures["moved_share"] == pytest.approx(judge.moved(schools) / judge.everyone)
    assert len(account.table_of_reasons()) == len(account.flows)
    assert account.table_of_harms()["kind"].eq("small_flow").sum() == account.figures["small_flows"]
    if {*district.open} <= {*schools.values()}:
        years = spatial_ops.phase_in(plan, stay=[4, 5]).schools
        for row in years[years["school"].isin(district.open)].itertuples():
            assert row.students == pytest.approx(judge.phased(schools, row.school, row.plan_year))


def assert_the_closures_agree(district, problem, number, seed):
    """Each set is judged as a scenario, by listing its plans."""

    @cache
    def judge_of(*closed):
        return Judge(district.under(close=[*closed, *(["A2"] if "A" in closed and district.pair else [])]))

    def fewest(closed):
        judge = judge_of(*closed)
        is_locked = any(school in closed for school in district.rules.get("locked", {}))
        return min(map(judge.moved, [] if is_locked else judge.lawful_plans()[0]), default=math.inf)

    try:
        found = spatial_ops.closures(problem, number, seed=seed, **QUICK)
    except InputError:
        zoned = {*district.today.values()} - {None}
        assert all(math.isinf(fewest([school])) for school in zoned)
        return
    today = Judge(district.under())
    for one in found.shown:
        judge = judge_of(*one.close)
        assert_agrees(judge, one)
        assert_the_account_agrees(judge, one)
        attend = sum(today.utilisation(today.today, school) * today.seats(school, YEAR) for school in one.close)
        assert one.students_displaced == pytest.approx(attend)
        assert one.students_displaced + one.others_moved == pytest.approx(judge.moved(as_dict(one)))
    for row in found.screened.itertuples():
        lawful = [one for one in found.sets if len(one.close) == len(row.close) and one.breaches.empty]
        least = fewest(row.close)
        assert not row.fewest_possible > least + 1e-6
        if row.verdict == screen.MOVES_MORE:
            assert least > max(judge_of(*one.close).moved(as_dict(one)) for one in lawful)
        elif row.verdict in screen.PROVEN_OUT:
            assert math.isinf(least)
        elif row.verdict == screen.MET:
            assert math.isfinite(least) and lawful


def try_district(seed, folder):
    """Returns how it went."""
    district = Tiny(seed)
    judge = Judge(district)
    within_cap, lawful = judge.lawful_plans()
    fewest, fewest_uncapped = (min(map(judge.moved, plans), default=math.inf) for plans in (within_cap, lawful))
    try:
        level = district.load(folder)
        problem = spatial_ops.with_scenario(level, "s")
        today = Plan(problem, problem.today)
        today.breaches  # noqa: B018
    except InputError as error:
        assert not within_cap, error
        return "refused"
    shuffled = ({unit: district.chance.choice(list(district.open)) for unit in district.units} for _ in range(4))
    given = [as_plan(problem, plan) for plan in (*shuffled, *islice(lawful, 0, None, len(lawful) // 3 or 1))]
    recommended = spatial_ops.recommend(problem, options=seed % 5 == 0, seed=seed, **QUICK)
    redrawn = spatial_ops.optimize(problem, seed=seed, effort=0.005, workers=1)
    drawn = [recommended, *recommended.options.values(), redrawn]
    for plan in (today, *given, *drawn):
        assert_agrees(judge, plan)
    for plan in (given[0], recommended):
        assert_the_account_agrees(judge, plan)
    if seed % 3 == 0:
        assert_the_closures_agree(district, level, 1 if seed % 2 else None, seed)
    for plan in drawn:
        assert_claims_hold(judge, plan, fewest, fewest_uncapped)
    assert (math.inf if recommended.fewest_possible is None else recommended.fewest_possible) <= fewest_uncapped + 1e-6
    if not any(judge.breaches(judge.today)):
        assert (recommended.zone == problem.today).all()
    if cap := district.rules.get("max_moved"):
        assert_agrees(judge, best_at_each_cap([cap], [today, redrawn])[cap])
    assert_the_editor_agrees(judge, folder, given[0])
    if seed % 10 == 0:
        audit = spatial_ops.audit(problem, given[-1], **QUICK)
        assert set(audit.broken) == {rule for rule, _ in judge.breaches(as_dict(given[-1]))}
        for note in (note for note in rules_and_changes(audit.plan) if note.code == "moves_and_changes"):
            assert note.values["changed"].values["value"] == judge.changed(as_dict(given[-1]))
        if audit.better_plan:
            assert_agrees(judge, audit.better_plan)
    if not within_cap:
        return "proven impossible" if recommended.fewest_possible is None else "impossible"
    return "met" if recommended.breaches.empty else "missed"


@pytest.mark.slow
@pytest.mark.long
def test_every_command_agrees_with_the_judge(tmp_path, first, record_property):
    outcomes = {}
    for seed in range(first, first + BATCH):
        try:
            outcomes[seed] = try_district(seed, tmp_path / str(seed))
        except Exception as error:
            error.add_note(f"In Tiny({seed}).")
            raise
    record_property("outcomes", outcomes)
    assert "met" in outcomes.values()
