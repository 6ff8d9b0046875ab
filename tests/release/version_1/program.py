"""A user's program, written against commit 4eb63a4. Never edit it: it is the promise that such programs keep working.

Run as `python program.py DISTRICT`, in a scratch folder.
"""

import contextlib
import io
import json
import sys
from importlib.metadata import entry_points
from pathlib import Path

import pandas as pd

import spatial_ops

MEASURES = {
    *("objective", "planner_objective", "balance", "compactness", "min_utilisation", "max_utilisation"),
    *("schools_under", "schools_within", "schools_over", "students_moved", "moved_share", "mean_distance_m"),
    *("longest_distance_m", "feeder_splits", "small_feeds", "dissimilarity", "zones_in_pieces", "contiguous"),
    *("valid", "students_unassigned"),
}
PLAN_KEYS = MEASURES | {"plan", "year", "level", "absent", "rules_met", "breaches", "least_cap", "gap", "notes"}
AUDITED = {
    *("ensemble", "value", "percentile", "percentile_error", "ensemble_q05", "ensemble_median", "ensemble_q95"),
    *("p_value", "p_raw", "exact", "rhat", "ess", "ess_tail"),
}
ENSEMBLE_KEYS = {"description", "converged", "samples", "mean_moved_share", "better_samples", "better_on"}
CHAIN_KEYS = {"ensemble", "chain", "steps", "acceptance_rate", "diversity", "stuck"}


def has(found, wanted):
    wanted = set(wanted.split() if isinstance(wanted, str) else wanted)
    assert wanted <= set(found), wanted - set(found)


def rezone(command, district, flags=""):
    (script,) = entry_points(group="console_scripts", name="rezone")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert script.load()([command, str(district), *flags.split()]) == 0
    return json.loads(printed.getvalue()) if "--json" in flags else None


def use_the_library(district):
    problem = spatial_ops.load(district, year="2025-26", level="es")
    assert isinstance(problem, spatial_ops.Problem)
    assert (problem.year, problem.level) == ("2025-26", "es") and "in pieces" in str(problem.warnings)
    has(problem.units, "unit students school area perimeter x_m y_m recently_moved")
    has(problem.schools, "school name capacity unit x_m y_m")
    has(problem.edges, "unit_a unit_b length kind")

    shares = []
    budget = {"seed": 1, "effort": 0.02, "workers": 1, "progress": shares.append}
    plan = spatial_ops.optimize(problem, "spatial-plus", objective="planner", start="existing", max_moved=0.2, **budget)
    assert isinstance(plan, spatial_ops.Plan)
    assert (plan.name, plan.least_cap, plan.gap, plan.notes) == ("spatial-plus*", None, None, ())
    assert plan.measures["valid"] and plan.measures["moved_share"] <= 0.2 and shares
    has(plan.measures, MEASURES)
    has(plan.absent, "feeder_splits small_feeds")
    has(plan.assignment, "unit school")
    has(plan.zones, "school name capacity units students utilisation band_low band_high band compactness pieces")
    has(plan.zones, "students_in students_out mean_distance_m longest_distance_m")
    has(plan.moves, "from_school to_school units students")
    has(plan.feeders, "from_level from_school to_level to_school students share")
    has(plan.groups, "school group students")
    has(plan.breaches, "rule place amount detail")
    options = {"population": 4, "growth": "distance", "swaps": 2, "seconds": 0.05}
    assert spatial_ops.optimize(problem, method="spatial", start="seeded", **options).name == "spatial"
    assert "N" in set(spatial_ops.with_scenario(problem, name="growth").schools["school"])
    assert spatial_ops.from_partition(problem, spatial_ops.to_partition(plan), name="back").measures == plan.measures

    small_b = [lambda partition: partition["students"]["B"] < 1000]
    ensemble = spatial_ops.sample(problem, "baa", 20, engine="gerrychain", thin=10, seed=1, constraints=small_b)
    assert isinstance(ensemble, spatial_ops.Ensemble)
    assert (ensemble.steps, ensemble.stuck) == (20, False) and ensemble.seconds > 0 and ensemble.notes
    assert ensemble.best.measures["valid"] and ensemble.plan(1).measures["valid"]
    has(ensemble.assignments, "sample unit school")
    has(ensemble.measures, "sample step objective balance compactness")

    audit = spatial_ops.audit(problem, spatial_ops.read_plan(problem, plan="idea"), measures=["balance"], **budget)
    assert isinstance(audit, spatial_ops.Audit)
    assert isinstance(audit.converged, bool) and audit.verdict
    assert all(isinstance(better, spatial_ops.Plan) for better in audit.better)
    has(audit.measures, AUDITED | {"measure"})
    has(audit.ensembles, ENSEMBLE_KEYS | {"ensemble"})
    has(audit.chains, CHAIN_KEYS)
    has(audit.units, "unit school agreement")
    has(audit.draws, "measure value")

    try:
        spatial_ops.load(district, level="college")
    except spatial_ops.InputError as error:
        assert "college" in str(error)
    else:
        raise AssertionError("an unknown level was read")


def use_the_commands(district):
    one = "--year 2025-26 --level es --json"
    checked = rezone("check", district, f"{one} --layer trouble.gpkg")
    has(checked, "errors warnings levels")
    has(checked["levels"][0], "year level units edges schools students seats proposals")

    drawn = rezone("optimize", district, f"{one} --method ts --objective paper --start existing --out plan.csv")
    has(drawn, PLAN_KEYS)
    assert pd.read_csv("plan.csv").columns.tolist() == ["unit", "school"]
    scored = rezone("score", district, f"{one} --plan plan.csv")
    has(scored, PLAN_KEYS)
    assert scored["objective"] == drawn["objective"]
    has(rezone("score", district, f"{one} --plan existing")["breaches"][0], "rule place amount detail")
    budget = "--seed 1 --effort 0.02 --workers 1"
    assert rezone("optimize", district, f"{one} {budget} --scenario growth --max-moved 0.5 --out new.csv")["valid"]

    chain = "--chain reversible --steps 1000 --thin 500 --beta 1 --engine compiled --objective planner --seed 1"
    sampled = rezone("sample", district, f"{one} {chain} --out plans.parquet")
    has(sampled, "steps seconds best_objective samples chain exact stuck notes")
    has(pd.read_parquet("plans.parquet"), "sample unit school")

    audited = rezone("audit", district, f"{one} {budget} --plan planner --measures balance compactness")
    has(audited, "plan converged verdict measures schools absent ensembles chains")
    for measure in ("balance", "compactness", "max_utilisation", "mean_distance_m", "dissimilarity:meals"):
        has(audited["measures"][measure], AUDITED)
    has(audited["schools"]["A"], AUDITED)
    for name in ("matched", "no_more_moved"):
        has(audited["ensembles"][name], ENSEMBLE_KEYS)
    has(audited["chains"][0], CHAIN_KEYS)

    rezone("init", "invented", "--sample")
    assert Path("invented/district.toml").is_file()


if __name__ == "__main__":
    use_the_library(sys.argv[1])
    use_the_commands(sys.argv[1])
    print("done")
