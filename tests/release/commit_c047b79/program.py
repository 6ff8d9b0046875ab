"""A user's program, written against commit c047b79. Never edit it: it is the promise that such programs keep working.

It uses what that release added. Run as `python program.py DISTRICT`, in a scratch folder.
"""

import contextlib
import io
import json
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pandas as pd

import spatial_ops

FIGURES = "students_displaced transfers_displaced others_moved displaced_travel_today displaced_travel savings price"
YEARS = "school name capacity students staying utilisation utilisation_if_none_stay utilisation_if_all_stay band"
MOVES = "students fewest most other_ways only_way listed converged tested answer"


def has(found, wanted):
    assert set(wanted.split()) <= set(found), set(wanted.split()) - set(found)


def are_text(notes):
    return isinstance(notes, tuple | list) and all(isinstance(note, str) for note in notes)


def rezone(command, district, flags=""):
    (script,) = entry_points(group="console_scripts", name="rezone")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert script.load()([command, str(district), "--json", *flags.split()]) == 0
    return json.loads(printed.getvalue())


def use_the_library(district):
    problem = spatial_ops.load(district)
    has(problem.schools, "cost")
    has(spatial_ops.trips(problem), "unit school drive_seconds walk_m")
    idea = spatial_ops.read_plan(problem, "idea")
    has(idea.measures, "schools_outside")
    has(idea.streets, "school street is_split")
    has(idea.breaches, "rule place amount detail school units")

    budget = {"seed": 1, "effort": 0.02, "workers": 1}
    found = spatial_ops.closures(problem, 1, among=["A", "B", "D"], keep=["B"], max_moved=0.5, **budget)
    first = found.sets[0]
    assert isinstance(found, spatial_ops.Closures) and isinstance(first, spatial_ops.Closure)
    assert isinstance(first, spatial_ops.Recommendation) and first.name == "closure:1a"
    assert first.close in (["A"], ["D"]) and first.title.startswith("Close ") and found.emptiest[0].is_emptiest
    assert first.students_displaced == 201 and first.others_moved >= 0 and first.savings > 0 and first.price > 0
    assert are_text(found.notes) and are_text(first.notes)
    has(found.screened, "close verdict fewest_possible")
    has(first.receivers, "school students name utilisation_today utilisation")
    has(first.burden, "group students share district_share percentile among")
    has(first.reasons, "from_school to_school units students serves reason where")

    phased = spatial_ops.phase_in(idea, stay=["1", "2"], take_up=0.5)
    assert isinstance(phased, spatial_ops.PhaseIn) and phased.relief_year >= 0 and are_text(phased.notes)
    has(phased.schools, f"{YEARS} plan_year school_year")
    has(phased.policies, "policy stay is_chosen staying years max_utilisation schools_outside relief_year")

    audit = spatial_ops.audit(problem, idea, **budget)
    assert isinstance(audit.moves_answer, str) and isinstance(audit.other_ways, dict)
    has(audit.moves, f"from_school to_school {MOVES}")
    has(audit.move_measures, "measure value percentile others_q05 others_q95 p_value p_raw unusual")
    has(audit.move_units, "unit picked in_plan in_other_way")

    page = spatial_ops.lookup(district, [idea], words=None)
    assert "Alder" in page.html and not list(page.warnings)


def use_the_commands(district):
    budget = "--seed 1 --effort 0.02 --workers 1"
    has(rezone("check", district), "errors warnings guesses unused levels")
    assert rezone("trips", district, "--out trips.csv")["trips"] == len(pd.read_csv("trips.csv"))
    assert rezone("score", district, "--scenario close-D")["students_moved"] == 201

    found = rezone("closures", district, f"--close 1 --among A D --out sets {budget}")
    has(found, "sets emptiest most_closures search proven_out notes scenario")
    has(found["sets"][0], f"close name plan is_emptiest receivers moves groups fewest_possible {FIGURES}")
    has(found["sets"][0]["groups"][0], "group share district_share percentile among")
    assert Path(found["sets"][0]["plan"]).is_file() and Path("sets/sets_es.csv").is_file()

    phased = rezone("phase-in", district, "--plan idea --stay 2 --take-up 1")
    has(phased, "plan stay take_up years relief_year policies notes")
    has(phased["years"][0]["schools"]["A"], YEARS.removeprefix("school "))

    audited = rezone("audit", district, f"--plan idea --other-ways ways {budget}")
    has(audited["answers"], "moves")
    has(audited["moves"][0], f"from to unusual measures other_way {MOVES}")
    assert rezone("lookup", district, "--plan es idea --out lookup.html")["bytes"] == Path("lookup.html").stat().st_size


if __name__ == "__main__":
    use_the_library(sys.argv[1])
    use_the_commands(sys.argv[1])
    print("done")
