import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spatial_ops
from tests.districts import ROOT, grid, rezone, write


def pytest_addoption(parser):
    parser.addoption("--districts", default=os.environ.get("REZONE_DISTRICTS"), help="folder of the real districts")


@pytest.fixture(scope="session")
def real_districts(request):
    folder = request.config.getoption("--districts")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the real districts are not part of the project: give --districts or REZONE_DISTRICTS")
    return Path(folder)


@pytest.fixture(scope="session")
def sample_es():
    return spatial_ops.load(ROOT / "data/sample", level="es")


PIPELINE_SETTINGS = """
name = "<i>Test</i> & co"
[levels.es]
groups = { few = "few" }
proposals = ["../<up>"]
[levels.ms]
[scenarios.bigger]
level = "es"
capacity = { A = 400 }
[run]
effort = 0.02
"""


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A folder with a small district, `d`, and the output of one unbroken run on one worker, `out`."""
    folder = tmp_path_factory.mktemp("finished")
    units, schools = grid(7, 6, [0, 6, 38])
    units["few"] = np.where(units["school_es"] == "A", 0, units["students_es"] // 2) + 7 * (units.index == 0)
    units["students_es"] += 7
    units = units.assign(students_ms=10, school_ms=np.where(units.index < 21, "M", "N"))
    units["../<up>"] = units["school_es"].where(units.index != 3, "B")
    middle = pd.DataFrame({"school": ["M", "N"], "level": "ms", "capacity": 200, "unit": ["u0", "u41"]})
    schools = pd.concat([schools.assign(capacity=420, name=["<b>A&B</b>", "=1+1", "Plain"]), middle])
    write(folder / "d", units, schools, PIPELINE_SETTINGS)
    result = rezone("run", folder / "d", "--out", folder / "out", "--workers", 1, env={"PYTHONHASHSEED": "1"})
    assert result.returncode == 0, result.stderr
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    """The same, to change."""
    shutil.copytree(finished, tmp_path / "copy")
    return tmp_path / "copy"
