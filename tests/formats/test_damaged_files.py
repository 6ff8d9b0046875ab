"""Whatever the damage, a reader gives a result or an InputError."""

import json
import random

import pytest

import spatial_ops
from spatial_ops import InputError
from spatial_ops.inputs.district import District
from spatial_ops.onboarding.checking import check_level
from spatial_ops.plans.dual import to_json
from tests.districts import YEAR, grid, load, write

SETTINGS = """\
[counts]
file = "counts.csv"
[levels.es]
groups = { few = "few" }
[rules]
utilisation = [0.8, 1.2]
locked = { A = ["u1"] }
together = [["u4", "u5"]]
[scenarios.new]
level = "es"
open = [{ school = "N", capacity = 40, unit = "u2" }]
max_moved = 1
"""
SCRAPS = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\0",
    b"\xff",
    b"-",
    b"<10",
    b"1e999",
    b"nan",
    b"null",
    b"[]",
    b"{}",
    b"0",
    b"u0",
    b"Total",
    b"A",
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice([0, 1, 2, 5, 20, len(data)])
        data = data[:start] + chance.choice([*SCRAPS, data[start:end] * 2]) + data[end:]
    return data


def with_odd_value(data, chance):
    """Still JSON, but with one value of the wrong kind."""
    document = holder = json.loads(data)
    while True:
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (isinstance(holder[key], dict | list) and holder[key]) or chance.random() < 0.15:
            holder[key] = chance.choice([None, -1, 0, 1e300, "x", "", [], {}, [1], True])
            return json.dumps(document).encode()
        holder = holder[key]


@pytest.mark.parametrize(
    "name",
    [
        "schools.csv",
        "schools.xlsx",
        "counts.csv",
        "plans/p.csv",
        "../district.toml",
        "units.geojson",
        "units.json",
        "units.parquet",
    ],
)
@pytest.mark.slow
@pytest.mark.long
def test_damage_gives_a_result_or_a_clear_error(tmp_path, name):
    units, schools = grid(3, 2, [0, 5])
    graph = to_json(load(tmp_path / "clean", units, schools))
    folder = (
        write(tmp_path, None if name.endswith("json") else units, None if "xlsx" in name else schools, SETTINGS) / YEAR
    )
    (folder / "plans").mkdir()
    units[["unit", "school_es"]].set_axis(["unit", "school"], axis=1).to_csv(folder / "plans/p.csv", index=False)
    units[["unit", "students_es"]].assign(few=2).to_csv(folder / "counts.csv", index=False)
    if name.endswith("json"):
        (folder / name).write_bytes(graph if name == "units.json" else units.to_crs("EPSG:4326").to_json().encode())
    elif "xlsx" in name:
        schools.to_excel(folder / name, index=False)
    check_level(District(tmp_path), YEAR, "es")
    clean, chance, refused = (folder / name).read_bytes(), random.Random(name), 0
    for turn in range(36):
        (folder / name).write_bytes((with_odd_value if name.endswith("json") and turn % 3 else damaged)(clean, chance))
        try:
            problem, _ = check_level(District(tmp_path), YEAR, "es")
            assert spatial_ops.read_plan(problem, "p").measures["objective"] >= 0
        except InputError as error:
            assert all(finding.file and finding.cause and finding.remedy for finding in error.findings)
            refused += 1
    assert refused > 6
