"""Counts by grade, forecasts by school and in rows, and what `init` drafts for them."""

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError
from tests.districts import TODAY, YEAR, square, warnings_of, write

NAMES = ["Alder ES", "Birch ES", "Cedar ES", "Damson ES"]
HEADERS = ["PK", "KG", "G01", "G02", "G03", "G04", "G05", "G06"]
BY_GRADE = np.random.default_rng(0).integers(0, 8, (36, 8))
UNITS = square()[0]["unit"]


def district(folder, settings, counted=True, schools=None, **tables):
    """With no settings, those that `init` drafts."""
    units, own = square()
    write(
        folder, units if counted else units.drop(columns="students_es"), own if schools is None else schools, settings
    )
    for name, table in tables.items():
        table.to_csv(folder / YEAR / f"{name}.csv", index=False)
    if not settings:
        (folder / "district.toml").unlink()
        assert main(["init", str(folder)]) == 0
    return spatial_ops.load(folder, level="es")


def wide():
    return pd.DataFrame(BY_GRADE, columns=HEADERS).assign(unit=UNITS, TOTAL=BY_GRADE.sum(axis=1))


def long():
    rows = wide().melt("unit", var_name="GRADE", value_name="N")
    return rows[rows["N"] > 0]


def by_zone(problem):
    return problem.enrolment.utilisation(problem.today) * problem.enrolment.capacity


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (wide(), ""),
        (long(), ""),
        (long(), '[counts]\nfile = "kids.csv"\ngrade = "GRADE"\ncount = "N"'),
        (long(), '[levels.es]\ncounts = { file = "kids.csv" }'),
    ],
)
def test_a_levels_students_are_the_sum_of_its_grades_which_are_kept(tmp_path, table, settings):
    problem = district(tmp_path, settings, counted=False, kids=table)
    assert problem.students.tolist() == BY_GRADE[:, 1:7].sum(axis=1).tolist()
    grades = problem.counts_of("grade")
    assert (list(grades), np.array(list(grades.values())).T.tolist()) == ([*"K12345"], BY_GRADE[:, 1:7].tolist())
    assert "add up" not in warnings_of(problem)


def test_grades_are_checked_against_their_total(tmp_path):
    counts = '[counts]\nfile = "kids.csv"\n[levels.es]\n'
    total = district(tmp_path, counts + 'students = "TOTAL"', kids=wide())
    assert "sum of all grades, and level es usually lacks PK, 6" in warnings_of(total)
    with pytest.raises(InputError, match="the grades add up to"):
        district(tmp_path, counts + 'students = "TOTAL"\nby_grade = { K = "KG", 1 = "G01" }', kids=wide())
    short = long().drop(index=long().query("GRADE == 'G02' and unit == 'U00'").index)
    assert "differ in 1 unit: U00" in warnings_of(district(tmp_path, counts, counted=False, kids=short))
    with pytest.raises(InputError, match="duplicate ids: U00 in grade PK"):
        district(tmp_path, counts, counted=False, kids=pd.concat([long(), long()[:1]]))


FUTURE = pd.DataFrame({"School": NAMES, "2026-27": [220, 200, 216, 190], "SY 2027-2028": [240, 190, 216, 180]})
BY_SCHOOL = '[levels.es]\nschool_forecasts = { file = "projections.csv" }\n'


@pytest.mark.parametrize("settings", ["", BY_SCHOOL])
@pytest.mark.parametrize("table", [FUTURE, FUTURE.melt("School", var_name="Year", value_name="Projected")])
def test_a_schools_forecast_goes_to_its_units_in_proportion(tmp_path, table, settings):
    problem = district(tmp_path, settings, projections=table)
    assert problem.enrolment.years == [YEAR, "2026-27", "2027-28"]
    assert by_zone(problem)[1:] == pytest.approx(FUTURE.iloc[:, 1:].to_numpy().T)
    assert problem.enrolment.residents[2][0] == pytest.approx(problem.students[0] * 240 / TODAY["A"])
    assert "in proportion" in warnings_of(problem)


def test_with_this_year_in_the_table_its_growth_counts_and_transfers_stay(tmp_path):
    table = FUTURE.assign(**{YEAR: 200})
    assert by_zone(district(tmp_path, BY_SCHOOL, projections=table))[1][0] == pytest.approx(TODAY["A"] * 1.1)
    schools = square()[1].assign(enrolled=[230, 190, 216, 201])
    problem = district(tmp_path, BY_SCHOOL + '[schools]\nenrolment = "enrolled"', schools=schools, projections=FUTURE)
    assert by_zone(problem).T.tolist()[:2] == [pytest.approx([230, 220, 240]), pytest.approx([190, 200, 190])]


def test_a_forecast_that_cannot_be_students_or_lacks_a_school_is_told(tmp_path):
    with pytest.raises(InputError, match="gives 4 students in 2026-27 to schools that have 825"):
        district(tmp_path, BY_SCHOOL, projections=FUTURE.assign(**{"2026-27": 1.02}))
    problem = district(tmp_path, BY_SCHOOL, projections=FUTURE[1:])
    assert ("lacks a forecast for Alder ES" in warnings_of(problem), by_zone(problem)[2][0]) == (True, TODAY["A"])
    with pytest.raises(InputError, match='no forecast for "2031-32"'):
        district(tmp_path, BY_SCHOOL + '[rules]\nforecast_years = ["2031-32"]', projections=FUTURE)
    two = FUTURE.assign(**{"High 2026-27": 250})
    with pytest.raises(InputError, match="the forecasts could be in"):
        district(tmp_path, BY_SCHOOL, projections=two)
    assert by_zone(district(tmp_path, BY_SCHOOL.replace(" }", ', count = "High" }'), projections=two))[1][
        0
    ] == pytest.approx(250)


@pytest.mark.parametrize("shape", ["columns", "rows", "later rows"])
def test_init_takes_the_folders_year_and_offers_the_later_ones_as_forecasts(tmp_path, shape):
    table = pd.DataFrame({"unit": UNITS, "2024-25": 30, "2025-26": 20, "2027-28": 25})
    rows = table.melt("unit", var_name="year", value_name="students")
    tables = {
        "columns": table.rename(columns=lambda name: name if name == "unit" else f"students {name}"),
        "rows": rows,
        "later rows": pd.concat([rows[72:], rows[72:].assign(year="2029-30")]),
    }
    problem = district(tmp_path, "", counted=shape == "later rows", kids=tables[shape])
    assert problem.enrolment.years[:2] == [YEAR, "2027-28"]
    assert problem.enrolment.residents.sum(axis=1)[:2].tolist() == [825 if shape == "later rows" else 720, 900]


def test_init_finds_enrolment_in_a_file_of_its_own_and_the_total_of_the_seats(tmp_path):
    enrolment = pd.DataFrame({"School": NAMES, "2024-25": 170, "2025-26": 190, "2026-27": 200})
    seats = pd.DataFrame({"School": NAMES, "Permanent seats": range(200, 204), "Portable seats": 25})
    seats["Total seats"] = seats["Permanent seats"] + 25
    problem = district(tmp_path, "", schools=square()[1].drop(columns="capacity"), enrollment=enrolment, rooms=seats)
    assert problem.capacity.tolist() == [225, 226, 227, 228]
    assert by_zone(problem) == pytest.approx(np.array([[190] * 4, [200] * 4]))


def test_init_takes_no_school_codes_for_students_and_keeps_the_points_grades(tmp_path):
    units, schools = square()
    codes = dict(zip("ABCD", range(11, 15), strict=True))
    units = units.assign(ELEM_=units["school_es"].map(codes), MID_=31, HIGH_=0).drop(
        columns=["students_es", "school_es"]
    )
    middle = pd.DataFrame({"school": [31], "name": "North Middle", "capacity": 40, "unit": "U00"})
    write(tmp_path, units, pd.concat([schools.assign(school=codes.values()).drop(columns="level"), middle]))
    homes = units.centroid.to_crs(4326).get_coordinates()
    pd.concat([homes.assign(GRD=grade) for grade in (0, 3, 7)]).to_csv(tmp_path / YEAR / "Students.csv", index=False)
    (tmp_path / "district.toml").unlink()
    assert main(["init", str(tmp_path)]) == 0
    assert spatial_ops.load(tmp_path, level="ms").students.sum() == 36
    grades = spatial_ops.load(tmp_path, level="es").counts_of("grade")
    assert [students.sum() for students in grades.values()] == [36, 0, 0, 36, 0, 0]


def test_init_asks_for_what_loose_files_do_not_tell(tmp_path, capsys):
    units, schools = square()
    units.to_crs(4326).to_file(tmp_path / "blocks.geojson")
    sites = units.set_index("unit").centroid[schools["unit"]].get_coordinates()
    sites.assign(school=list("ABCD")).to_csv(tmp_path / "sites.csv", index=False)
    pd.DataFrame({"School": list("ABCD"), "2001-02": 200}).to_csv(tmp_path / "forecast.csv", index=False)
    assert main(["init", str(tmp_path)]) == 0
    told = capsys.readouterr().out
    assert ("no file gives the seats" in told, "FILL IN: the coordinates are no degrees" in told) == (True, True)
    assert "forecast.csv: it seems to hold students by school and year" in told
    assert "CRS84" not in told


@pytest.mark.long
def test_the_report_says_that_forecasts_are_by_school(tmp_path, no_run_history):
    district(tmp_path / "d", BY_SCHOOL + "[run]\neffort = 0.002\nchains = 1", projections=FUTURE)
    assert main(["run", str(tmp_path / "d"), "--out", str(tmp_path / "out"), "--workers", "1"]) == 0
    assert "They are by school, so each is shared" in (tmp_path / f"out/report/year={YEAR}/report.html").read_text()


@pytest.mark.parametrize("parts", [("KH", "KF"), ("K AM", "K PM"), ("KG", "HDK"), ("K", "Kindergarten (half day)")])
@pytest.mark.parametrize("is_long", [False, True])
def test_a_grade_that_is_counted_in_parts_is_one_grade(tmp_path, parts, is_long):
    table = wide().drop(columns="TOTAL").rename(columns=dict(zip(("PK", "KG"), parts, strict=True)))
    table = table.melt("unit", var_name="GRADE", value_name="N") if is_long else table
    problem = district(tmp_path, "", counted=False, kids=table)
    assert problem.students.tolist() == BY_GRADE[:, :7].sum(axis=1).tolist()
    assert problem.counts_of("grade")["K"].tolist() == BY_GRADE[:, :2].sum(axis=1).tolist()


def test_a_part_of_a_grade_that_the_settings_leave_out_is_named(tmp_path):
    table = wide().drop(columns="TOTAL").rename(columns={"PK": "KH", "KG": "KF"})
    settings = '[counts]\nfile = "kids.csv"\n[levels.es]\nby_grade = { K = "KF", 1 = "G01" }'
    assert "column KH: this part of grade K is not" in warnings_of(district(tmp_path, settings, False, kids=table))


@pytest.mark.parametrize(
    ("header", "stated", "students", "is_asked"),
    [
        ("end_year", "", 2026, False),
        ("SpringYear", "", 2026, False),
        ("fall", "", 2025, False),
        ("year", "", 2025, True),
        ("year", 'lone_year = "end"', 2026, False),
    ],
)
def test_a_year_may_be_named_by_its_end(tmp_path, header, stated, students, is_asked):
    table = pd.concat(pd.DataFrame({"unit": UNITS, header: year, "n": year}) for year in (2024, 2025, 2026))
    problem = district(tmp_path, f'[input]\n{stated}\n[counts]\nfile = "kids.csv"\n[levels.es]', False, kids=table)
    assert ({*problem.students}, "lone_year" in warnings_of(problem)) == ({students}, is_asked)


def test_a_fiscal_year_is_named_by_its_end(tmp_path):
    table = pd.DataFrame({"unit": UNITS, "ES_FY25": 25, "ES_FY26": 26, "ES_FY27": 27})
    assert {*district(tmp_path, "", counted=False, kids=table).students} == {26}
