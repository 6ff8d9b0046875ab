"""A guess gives the right value or a question, and never a wrong value in silence."""

import json

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops import InputError
from spatial_ops.formats import sheets
from tests.districts import YEAR, load, square, warnings_of, write

SEATS = [210, 220, 230, 240]
NAMES = ["Alder ES", "Birch ES", "Cedar ES", "Damson ES"]


def numbered():
    """Ids that row numbers, ranks and small counts can be mistaken for."""
    units, schools = square()
    number = dict(zip(units["unit"], map(str, range(1, 37)), strict=True))
    code = dict(zip("ABCD", "1234", strict=True))
    units = units.assign(unit=units["unit"].map(number), school_es=units["school_es"].map(code))
    return units, schools.assign(school=list("1234"), unit=schools["unit"].map(number), capacity=SEATS)


def trips():
    """Minutes along the grid, by unit and school."""
    cells = np.array([(place % 6, place // 6) for place in range(36)])
    return 1.0 + 2 * np.abs(cells[:, None] - cells[[7, 10, 25, 28]]).sum(axis=2)


def pairs():
    unit, school = np.indices((36, 4)).reshape(2, -1) + 1
    return pd.DataFrame({"origin": unit, "destination": school, "duration": trips().ravel()})


def with_table(folder, table, settings, units=None):
    own, schools = numbered()
    write(folder, own if units is None else units, schools, settings)
    (folder / YEAR / "t.csv").write_text(table if isinstance(table, str) else table.to_csv(index=False), "utf-8")
    return spatial_ops.load(folder, level="es")


TRAVEL = '[levels.es]\ntravel = { file = "t.csv", measure = "minutes" }'


def test_row_numbers_are_not_taken_for_ids(tmp_path):
    order = np.random.default_rng(0).permutation(36)
    table = pairs().assign(duration=trips()[order].ravel()).set_axis(["OriginID", "DestinationID", "Time"], axis=1)
    with pytest.raises(InputError, match="seem to be row numbers"):
        with_table(tmp_path, table, TRAVEL)
    stated = TRAVEL.replace(" }", ', unit = "OriginID", school = "DestinationID" }')
    assert "do not grow with the straight lines" in warnings_of(with_table(tmp_path, table, stated))
    table["Name"] = [f"Block {order[row // 4] + 1} - School {row % 4 + 1}" for row in range(144)]
    assert (with_table(tmp_path, table, TRAVEL).routes.trips == trips()).all()


def test_of_two_plausible_times_the_user_chooses_and_a_blank_column_is_none(tmp_path):
    table = pairs().assign(truck_time=None, miles=2.5, walk_minutes=5 * trips().ravel())
    with pytest.raises(InputError, match=r'column duration, or in column walk_minutes.*value = "duration"'):
        with_table(tmp_path, table, TRAVEL)
    assert (with_table(tmp_path, table.drop(columns="walk_minutes").to_csv(), TRAVEL).routes.trips == trips()).all()


@pytest.mark.parametrize("code", [3579140, 999, -1, -9999])
def test_a_code_for_no_route_is_a_missing_trip(tmp_path, code):
    table = pairs()
    table.loc[[20, 77], "duration"] = code
    problem = with_table(tmp_path, table, TRAVEL)
    assert np.flatnonzero(problem.routes.is_estimated).tolist() == [20, 77]
    assert problem.routes.trips.max() < 30
    assert f"read {code:,} as" in warnings_of(problem).replace("-9999", "-9,999")


def test_a_long_table_reads_as_a_short_one_does(tmp_path, monkeypatch):
    lines = pairs().to_csv(index=False).splitlines()
    lines[120:120] = ["", lines[0], "Total,,99", "# A note"]
    text = "\r\n".join(["Drive times", *lines, "", "Source: the bus office"])
    careful = with_table(tmp_path, text, TRAVEL)
    monkeypatch.setattr(sheets, "_MANY_ROWS", 10)
    read, real = [], sheets._reader
    monkeypatch.setattr(sheets, "_reader", lambda text, separator: read.append(text) or real(text, separator))
    quick = with_table(tmp_path, text, TRAVEL)
    assert not any("Drive times" in text for text in read)
    assert (quick.routes.trips == trips()).all()
    assert warnings_of(quick) == warnings_of(careful) != ""


def seats(extra=""):
    return f'[schools]\nseats = {{ file = "t.csv", id = "School", capacity = "Capacity"{extra} }}'


def test_two_buildings_of_one_size_are_a_question(tmp_path):
    table = pd.DataFrame({"School": [1, 2, 2, 3, 4], "building": [*"vwxyz"], "Capacity": [210, 110, 110, 230, 240]})
    with pytest.raises(InputError, match=r'Birch ES.*repeated_rows = "sum"'):
        with_table(tmp_path, table, seats())
    assert with_table(tmp_path, table, seats(', repeated_rows = "sum"')).capacity.tolist() == SEATS
    assert with_table(tmp_path, table, seats(', repeated_rows = "same"')).capacity[1] == 110


def test_footnote_marks_are_passed_over_and_told(tmp_path):
    text = "School,Capacity\nAlder ES*,211\nBirch ES,221†\nCedar ES,231²\nDamson ES,241 (3)\n* With portables,"
    problem = with_table(tmp_path, text, seats())
    assert problem.capacity.tolist() == [211, 221, 231, 241]
    assert "rows 3, 4, 5: read" in warnings_of(problem)


@pytest.mark.parametrize(
    "header",
    [
        "School,2024-25,,2025-26,\n,Capacity,Enrolment,Capacity,Enrolment",
        ",2024-25,2024-25,2025-26,2025-26\nSchool,Capacity,Enrolment,Capacity,Enrolment",
        "School,Capacity 2024-25,Enrolment SY24-25,Capacity (2025/26),Enrolment SY25-26",
    ],
)
def test_of_years_over_the_same_names_the_folders_is_read(tmp_path, header):
    rows = [f"{name},100,150,{300 + place},{190 + place}" for place, name in enumerate(NAMES)]
    problem = with_table(tmp_path, "\n".join(["Capacity report", header, *rows]), seats() + '\nenrolment = "enrolment"')
    assert problem.capacity.tolist() == [300, 301, 302, 303]
    assert spatial_ops.read_plan(problem).tallies.attending == pytest.approx([190, 191, 192, 193])


def test_a_name_over_several_columns_is_not_its_first(tmp_path):
    text = "School,Capacity,,\n,Permanent,Portable,Total\n" + "".join(f"{name},200,25,225\n" for name in NAMES)
    with pytest.raises(InputError, match="Capacity Permanent, Capacity Portable, Capacity Total"):
        with_table(tmp_path, text, seats())
    assert set(with_table(tmp_path, text, seats().replace("Capacity", "Total")).capacity) == {225}


def test_a_row_of_labels_under_the_header_is_left_out(tmp_path):
    rows = "".join(f"{unit},x,{unit}\n" for unit in range(1, 37))
    settings = '[counts]\nfile = "t.csv"\n[levels.es]\nstudents = "T003"'
    assert with_table(tmp_path, "unit,area,T003\n,,Children\n" + rows, settings).students.sum() == 666


def test_a_negative_code_is_a_missing_figure(tmp_path):
    units, schools = square()
    problem = load(tmp_path, units, schools.assign(member=[190, -1, -2, 180]), '[schools]\nenrolment = "member"')
    assert spatial_ops.read_plan(problem).tallies.attending == pytest.approx([190, 207, 216, 180])
    assert "column member, rows 3, 4: read -1, -2 as missing" in warnings_of(problem)


def test_students_far_from_the_seats_are_doubted(tmp_path):
    units, schools = square()
    assert "8,250 students, and 840 seats" in warnings_of(
        load(tmp_path, units.assign(students_es=10 * units["students_es"]), schools)
    )


def test_students_stacked_on_one_spot_are_named(tmp_path):
    units, _ = square()
    homes = units.sample_points(5, rng=0).explode().to_crs(4326).get_coordinates().to_numpy()
    points = pd.DataFrame([*homes, *[homes[0]] * 60], columns=["longitude", "latitude"]).assign(grade=3)
    settings = '[students]\nfile = "t.csv"\n[levels.es]'
    assert warnings_of(with_table(tmp_path, points[:190], settings)).count("one spot") == 0
    (found,) = (one for one in with_table(tmp_path, points, settings).warnings if "one spot" in one.cause)
    assert ("61 at longitude" in found.cause, found.units) == (True, ("1",))
    assert found.lonlat == pytest.approx(homes[0], abs=1e-4)


def test_check_lists_the_guesses_that_stood_and_the_files_that_nothing_uses(tmp_path, capsys):
    with_table(tmp_path, pairs(), TRAVEL)
    pd.DataFrame({"School": NAMES, "2027-28": 200}).to_csv(tmp_path / YEAR / "projections.csv", index=False)
    pairs().to_csv(tmp_path / "loose.csv", index=False)
    assert main(["check", str(tmp_path), "--json", "--layer", str(tmp_path / "map.gpkg")]) == 0
    told = json.loads(capsys.readouterr().out)
    assert ["took columns origin and destination" in guess for guess in told["guesses"]] == [True]
    assert [line.split(":")[0] for line in told["unused"]] == [f"{YEAR}/projections.csv", "loose.csv"]
    assert ("school_forecasts" in told["unused"][0], "trips" in told["unused"][1], told["warnings"]) == (True, True, [])


def kinds_of_table():
    """For each: the table, its settings, and the result. No setting names a column that could be guessed."""
    units, _ = numbered()
    grades = pd.DataFrame({"unit": np.repeat(units["unit"], 6), "grade": [*"K12345"] * 36, "n": np.arange(216) % 7})
    future = pd.DataFrame({"building": NAMES * 2, "year": np.repeat(["2026-27", "2027-28"], 4), "n": range(220, 228)})
    plan = pd.DataFrame({"block": units["unit"], "goes to": units["school_es"].where(units.index != 2, "2")})
    return {
        "pairs": (pairs(), TRAVEL, lambda problem: problem.routes.trips),
        "matrix": (
            pd.DataFrame(trips(), columns=NAMES).assign(origin=range(1, 37)),
            TRAVEL,
            lambda problem: problem.routes.trips,
        ),
        "seats": (
            pd.DataFrame({"site": NAMES, "capacity": range(300, 304)}),
            '[schools]\nseats = { file = "t.csv" }',
            lambda problem: problem.capacity,
        ),
        "enrolment": (
            pd.DataFrame({"site": NAMES, "n": range(190, 194)}),
            '[schools]\nenrolment_file = { file = "t.csv" }',
            lambda problem: spatial_ops.read_plan(problem).tallies.attending,
        ),
        "grades": (grades, '[levels.es]\ncounts = { file = "t.csv" }', lambda problem: problem.students),
        "forecasts": (
            future,
            '[levels.es]\nschool_forecasts = { file = "t.csv" }',
            lambda problem: problem.enrolment.residents,
        ),
        "plan": (
            plan,
            '[levels.es]\nproposal_files.p = { file = "t.csv" }',
            lambda one: spatial_ops.read_plan(one, "p").zone,
        ),
    }


def disguised(table, random):
    """Rows and columns shuffled, headers renamed, and plausible columns added."""
    table = table.sample(frac=1, random_state=random).reset_index(drop=True)
    size = len(table)
    numbers = table.select_dtypes("number")
    extras = {
        "No": np.arange(1, size + 1),
        "OBJECTID": np.arange(1, size + 1),
        "Rank": np.arange(size) % 4 + 1,
        "Ward": random.integers(1, 5, size),
        "Feeds": random.permutation(np.resize(NAMES, size)),
        "Last year": numbers.iloc[:, -1] + random.integers(1, 4, size) if numbers.shape[1] else 7,
        "Cost": random.uniform(1, 20, size).round(1),
        "Notes": None,
        "Updated": 2024,
    }
    free = [name for name in table.columns if name not in ("unit", "capacity", *NAMES)]
    table = table.rename(columns={name: f"field{place}" for place, name in enumerate(free) if random.random() < 0.5})
    table = table.assign(**{name: extras[name] for name in random.choice(list(extras), random.integers(3), False)})
    return table[random.permutation(table.columns)]


@pytest.mark.parametrize("kind", kinds_of_table())
@pytest.mark.long
def test_a_disguised_table_gives_the_same_result_or_a_question(tmp_path, kind):
    table, settings, result = kinds_of_table()[kind]
    right = result(with_table(tmp_path, table, settings))
    same = 0
    for seed in range(12):
        changed = disguised(table, np.random.default_rng(seed))
        try:
            found = result(with_table(tmp_path, changed, settings))
        except InputError as error:
            assert all(finding.remedy and "t.csv" in finding.file for finding in error.findings), seed
        else:
            assert found == pytest.approx(right), (seed, list(changed.columns))
            same += 1
    assert same >= 4
