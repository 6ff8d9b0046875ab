"""A user's program, written against commit 4b16c34. Never edit it: it is the promise that such programs keep working.

It uses what that release added. Run as `python program.py DISTRICT`, in a scratch folder.
"""

import contextlib
import io
import json
import sys
from importlib.metadata import entry_points

import pandas as pd

import spatial_ops

MEASURES = {
    *("schools_changed", "small_flows", "mean_travel", "longest_travel", "walkers_lost", "schools_without_zone"),
    *("balance_all_schools", "travel_measure", "students_with_estimated_trip", "forecasts"),
}
FORECAST = "students balance min_utilisation max_utilisation schools_under schools_within schools_over"
REASONS = "from_school to_school units students serves reason"


def has(found, wanted):
    wanted = set(wanted.split() if isinstance(wanted, str) else wanted)
    assert wanted <= set(found), wanted - set(found)


def rezone(command, district, flags=""):
    (script,) = entry_points(group="console_scripts", name="rezone")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert script.load()([command, str(district), *flags.split()]) == 0
    return json.loads(printed.getvalue())


def use_the_library(district):
    lower, upper = (spatial_ops.load(district, level=level) for level in ("es", "ms"))
    has(lower.units, "water")
    has(lower.schools, "capture_rate transfers_in span")

    shares = []
    budget = {"seed": 1, "effort": 0.02, "workers": 1, "progress": shares.append}
    plan = spatial_ops.recommend(lower, max_moved=0.4, options=True, **budget)
    assert isinstance(plan, spatial_ops.Recommendation) and isinstance(plan, spatial_ops.Plan)
    assert plan.name == "recommended" and plan.breaches.empty and plan.notes and shares
    assert 0 < plan.fewest_possible <= plan.measures["students_moved"]
    assert all(option.name == f"option:{name}" for name, option in plan.options.items())
    has(plan.measures, MEASURES)
    has(plan.measures["forecasts"]["2028-29"], FORECAST)
    has(plan.zones, "mean_travel longest_travel attending")
    has(plan.forecasts, "school name forecast_year capacity students utilisation band")
    has(plan.reasons, REASONS)
    has(plan.harms, "kind school amount detail")
    after = spatial_ops.recommend(upper, after=plan, options=False, seconds=0.2)
    assert after.measures["travel_measure"] == "minutes" and after.measures["walkers_lost"] is None
    assert "walkers_lost" in after.absent

    audit = spatial_ops.audit(lower, spatial_ops.read_plan(lower, "idea"), **budget)
    assert audit.answers.rules and audit.answers.improvement and audit.answers.side_effects
    assert "utilisation" in audit.broken
    assert audit.improvable == isinstance(audit.better_plan, spatial_ops.Plan)
    has(audit.measures, "row_converged")
    has(audit.ensembles, "tested_among least_p_value")
    has(audit.chains, "rungs arrivals")


def use_the_commands(district):
    budget = "--seed 1 --effort 0.02 --workers 1"
    checked = rezone("check", district, "--level es --json --layer trouble.gpkg")
    has(checked["levels"][0]["by_school"][0], "school name students attending seats utilisation")

    drawn = rezone("recommend", district, f"--level es --json {budget} --max-moved 0.4 --out es.csv")
    has(drawn, MEASURES | {"fewest_possible", "reasons", "harms", "options", "rules_met"})
    has(drawn["reasons"][0], REASONS)
    assert pd.read_csv("es.csv").columns.tolist() == ["unit", "school"]
    assert rezone("recommend", district, f"--level ms --json {budget} --after es es.csv --out ms.csv")["rules_met"]
    assert rezone("recommend", district, f"--level es --json {budget} --scenario annex --out annex.csv")["rules_met"]

    audited = rezone("audit", district, f"--level ms --json {budget} --plan east --out better.csv")
    has(audited, "broken improvable better answers")
    has(audited["answers"], "rules improvement side_effects")
    has(audited["measures"], "mean_travel feeder_splits")


if __name__ == "__main__":
    use_the_library(sys.argv[1])
    use_the_commands(sys.argv[1])
    print("done")
