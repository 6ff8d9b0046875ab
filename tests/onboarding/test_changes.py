import pandas as pd

from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_level
from tests.districts import YEAR, box, grid, warnings_of, write


def test_changes_since_last_year(tmp_path):
    old, schools = grid(5, 1, [0, 1, 2])
    old = old.assign(students_es=30, geometry=[box(100 * n, 0, 100 * n + 100, 100) for n in range(5)])
    write(tmp_path, old.to_crs("EPSG:4326"), schools, year="2024-25")
    new = pd.concat([old[:4], old[:2]], ignore_index=True).assign(
        unit=["u0", "renamed", "u2", "u3a", "u3b", "u9"],
        students_es=[300, 30, 30, 15, 15, 5],
        school_es=list("AADDDA"),
        geometry=[*old.geometry[:3], box(300, 0, 350, 100), box(350, 0, 400, 100), box(0, 100, 100, 200)],
    )
    write(tmp_path, new, schools[::2].assign(school=["A", "D"]))
    problem, changes = check_level(District(tmp_path), YEAR, "es")
    assert changes[["kind", "subject", "implausible"]].to_numpy().tolist() == [
        ["enrolment", "district", True],
        ["school_closed", "B", False],
        ["school_closed", "C", False],
        ["zone_enrolment", "A", True],
        ["school_opened", "D", False],
        ["unit_removed", "u4", False],
        ["unit_added", "u9", False],
        ["unit_enrolment", "u0", True],
        ["unit_renamed", "renamed", False],
        ["unit_recut", "u3a", False],
        ["unit_recut", "u3b", False],
    ]
    assert "the district: 150 to 395 students (+163.3%)" in warnings_of(problem)


def test_a_broken_earlier_year_does_not_block_this_one(tmp_path):
    units, schools = grid(3, 1, [0, 2])
    write(tmp_path, units, schools.assign(capacity=0), year="2024-25")
    _, changes = check_level(District(write(tmp_path, units, schools)), YEAR, "es")
    assert changes["kind"].tolist() == ["unavailable"]


def test_an_id_that_now_names_another_school_moves_nobody(tmp_path):
    units, schools = grid(6, 1, [0, 2, 4])
    schools["name"] = ["Alder", "Birch", "Cedar"]
    shifted = {"A": "B", "B": "C", "C": "D"}
    write(tmp_path, units.replace({"school_es": shifted}), schools.replace({"school": shifted}), year="2024-25")
    problem, changes = check_level(District(write(tmp_path, units, schools, "[rules]\nstay_years = 1")), YEAR, "es")
    assert not problem.units["recently_moved"].any() and {*changes["kind"]} == {"enrolment", "zone_enrolment"}
    write(tmp_path, units, schools.assign(name=["Birch", "Alder", "Cedar"]), "[rules]\nstay_years = 1", "2024-25")
    assert not District(tmp_path).load(YEAR).units["recently_moved"].any()  # Only the names have moved.
