"""Tries to work out small counts from what is published, knowing every zone's students and the district's totals."""

import itertools

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatial_ops
from spatial_ops.plans.plan import Plan
from spatial_ops.report.suppression import group_shares, index_steps
from tests.assets.test_pipeline import run
from tests.districts import YEAR, grid, load

PROPOSAL = "../<up>"
GROUPS = '[levels.es]\ngroups = { few = "few" }'


def index_of(group, students):
    rest = students - group
    return np.abs(group / group.sum(-1, keepdims=True) - rest / rest.sum(-1, keepdims=True)).sum(-1) / 2


def fitting_counts(finished, shares, indices, share_error, index_error):
    """Every (count in zone A, count in the one unit that the proposal moves) that fits the figures."""
    units = gpd.read_parquet(finished / "d" / YEAR / "units.parquet")
    total = units["few"].sum()
    moved = units.iloc[3]
    flow = (np.array([*"ABC"]) == "B") * 1 - (np.array([*"ABC"]) == moved["school_es"])
    students = units.groupby("school_es")["students_es"].sum().to_numpy()
    a, b, unit = np.array(list(itertools.product(range(10), range(total), range(moved["students_es"] + 1)))).T
    today = np.column_stack([a, b, total - a - b])
    plans = {
        "existing": (today, students),
        PROPOSAL: (today + unit[:, None] * flow, students + moved["students_es"] * flow),
    }
    fits = np.ones(len(a), bool)
    for name, (counts, sizes) in plans.items():
        fits &= ((counts >= 0) & (counts <= sizes)).all(axis=1)
        fits &= ~(np.abs(counts / sizes - shares.loc[name].to_numpy()) > share_error).any(axis=1)
        fits &= ~(np.abs(index_of(counts, sizes) - indices[name]) > index_error)
    return set(a[fits]), set(unit[fits])


def test_the_workbook_pins_down_no_small_count_though_the_exact_index_would(finished):
    book = pd.read_excel(finished / f"out/report/year={YEAR}/report.xlsx", ["Groups", "Segregation"])
    shares = pd.to_numeric(book["Groups"].set_index(["plan", "school"])["share"], errors="coerce").sort_index()
    published = book["Segregation"].set_index("plan")["dissimilarity"]
    exact = pd.read_parquet(finished / "out/segregation").set_index("plan")["dissimilarity"]
    assert fitting_counts(finished, shares, exact, 0.005, 1e-12)[0] == {7}
    # The attacker is told the steps: a whole percent for these zones' shares, and 0.02 for this group's index.
    in_zone, in_unit = fitting_counts(finished, shares, published, 0.01, 0.01)
    assert 7 in in_zone
    assert len(in_zone) >= 4
    assert len(in_unit) >= 4


def test_no_published_number_holds_the_index_to_more_than_two_digits(copy):
    (copy / "d" / YEAR / "district.toml").write_text("[objective]\ndiversity = 1.0")
    assert run(copy) == 0
    folder = copy / f"out/report/year={YEAR}"
    sheets = pd.read_excel(folder / "report.xlsx", None)
    assert sheets["Plans"]["planner_objective"].isna().all()
    tables = [*sheets.values(), gpd.read_file(folder / "zones.gpkg", layer="zones_es")]
    numbers = np.concatenate([table.select_dtypes("number").to_numpy(float).ravel() for table in tables])
    secrets = [pd.read_parquet(copy / "out/segregation")["dissimilarity"]]
    secrets.append(pd.read_parquet(copy / "out/plan_metrics")["planner_objective"])
    assert not (np.abs(numbers[:, None] - pd.concat(secrets).to_numpy()) < 1e-9).any()
    indices = sheets["Audit"][sheets["Audit"]["measure"] == "dissimilarity:few"]
    assert len(indices)
    assert indices["value"].equals(indices["value"].round(2))


def test_a_small_remainder_is_hidden_and_so_is_what_would_reveal_it(tmp_path):
    units, schools = grid(4, 1, [0, 1, 2, 3])
    problem = load(tmp_path, units.assign(students_es=100, few=[95, 50, 62, 70]), schools, GROUPS)
    shares = group_shares([spatial_ops.read_plan(problem)])["existing"]["few"]
    assert shares.tolist() == pytest.approx([np.nan, np.nan, 0.6, 0.7], nan_ok=True)


@pytest.mark.parametrize(("students", "few", "is_shown"), [(4, 1, False), (60, 25, True)])
def test_a_one_block_proposal_shows_its_zones_only_if_the_block_is_large(tmp_path, students, few, is_shown):
    units, schools = grid(4, 1, [0, 2, 3])
    units = units.assign(students_es=[600, students, 600, 600], few=[200, few, 300, 100])
    problem = load(tmp_path, units, schools, GROUPS)
    plans = [spatial_ops.read_plan(problem), Plan(problem, np.array([0, 1, 1, 2]), "one block")]
    shares = group_shares(plans)
    assert shares["existing"]["few"].notna().all()
    assert shares["one block"]["few"].notna().tolist() == [is_shown, is_shown, True]
    assert (("one block", "few") in index_steps(plans)) == is_shown
