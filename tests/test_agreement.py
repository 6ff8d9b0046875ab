"""Every command against a judge that lists all the plans of tiny districts. `--tiny N` tries N districts."""

import math
from collections import Counter
from itertools import islice

import numpy as np
import pytest

import spatial_ops
from pipelines.editor.draft import Draft
from pipelines.editor.editor import Editor
from spatial_ops import InputError, Plan
from spatial_ops.inputs.district import District
from spatial_ops.recommending.tradeoff import best_at_each_cap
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
    if None not in schools.values():
        assert plan.measures["students_moved"] == pytest.approx(judge.moved(schools))
        assert plan.moves["students"].sum() == pytest.approx(judge.moved(schools))


def assert_the_editor_agrees(judge, folder, plan):
    problem = plan.problem
    editor = Editor(problem, District(folder).year(), Draft(problem, folder / "draft.json"))
    for school in range(len(problem.schools)):
        editor.move(np.flatnonzero(plan.zone == school).tolist(), school)
    state = editor.state()
    outside = sum(judge.side(as_dict(plan), school) != "within" for school in problem.school_ids)
    assert state["brokenCount"] == len(list(judge.breaches(as_dict(plan))))
    assert state["headline"]["Outside the band"] == f"{outside} of {len(problem.schools)}"


def assert_claims_hold(judge, plan, fewest, fewest_uncapped):
    """`fewest` is what the best plan that meets the rules moves, and infinite if there is none."""
    notes = " ".join(plan.notes)
    if "No plan can meet" in notes or "than the band" in notes or "seats in the band" in notes:
        assert math.isinf(fewest_uncapped)
    if "is too low" in notes or "takes more than the cap" in notes:
        assert math.isinf(fewest)
    if "no change is recommended" in notes:
        assert not list(judge.breaches(as_dict(plan)))


def try_district(seed, folder):
    """Returns how it went."""
    district = Tiny(seed)
    judge = Judge(district)
    lawful = [plan for plan in judge.plans() if all(rule == "max_moved" for rule, _ in judge.breaches(plan))]
    within_cap = [plan for plan in lawful if not any(judge.breaches(plan))]
    fewest, fewest_uncapped = (min(map(judge.moved, plans), default=math.inf) for plans in (within_cap, lawful))
    try:
        problem = spatial_ops.with_scenario(district.load(folder), "s")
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
        assert f"{judge.changed(as_dict(given[-1]))} of {len(district.open)} schools" in audit.answers.rules or (
            not judge.changed(as_dict(given[-1]))
        )
        if audit.better_plan:
            assert_agrees(judge, audit.better_plan)
    if not within_cap:
        return "proven impossible" if recommended.fewest_possible is None else "impossible"
    return "met" if recommended.breaches.empty else "missed"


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
