import os
import shutil
from functools import cache
from pathlib import Path

import dagster as dg
import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import spatial_ops
from assets.compute.garbage import importing
from pipelines.embedded import Runner
from tests.districts import ROOT, YEAR, grid, rezone, write


def pytest_addoption(parser):
    parser.addoption("--districts", default=os.environ.get("REZONE_DISTRICTS"), help="folder of the real districts")
    parser.addoption("--tiny", type=int, default=25, help="how many tiny districts to check every command on")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with importing():
        return (yield)


def pytest_collection_modifyitems(items):
    """Slow tests go first, so that the workers finish together. The very first need not wait for `finished`."""
    items.sort(key=lambda item: (0, "finished" in item.fixturenames) if item.get_closest_marker("slow") else (1, False))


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
[scenarios.bigger]
level = "es"
capacity = { A = 400 }
[run]
effort = 0.004
chains = 2
trials = 1
"""


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A folder with a small district, `d`, and the output of one unbroken run on one worker, `out`. Made once."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with FileLock(shared / "finished.lock"):
        if not (shared / "finished.done").exists():
            run_small_district(shared / "finished")
            (shared / "finished.done").touch()
    return shared / "finished"


def run_small_district(folder):
    units, schools = grid(7, 6, [0, 6, 38])
    units["few"] = np.where(units["school_es"] == "A", 0, units["students_es"] // 2) + 7 * (units.index == 0)
    units["students_es"] += 7
    units = units.assign(students_ms=10, school_ms=np.where(units.index < 21, "M", "N"))
    units["../<up>"] = units["school_es"].where(units.index != 3, "B")
    middle = pd.DataFrame({"school": ["M", "N"], "level": "ms", "capacity": 200, "unit": ["u0", "u41"]})
    schools = pd.concat([schools.assign(capacity=[420, 420, 350], name=["<b>A&B</b>", "=1+1", "Plain"]), middle])
    write(folder / "d", units, schools, PIPELINE_SETTINGS)
    (folder / "d" / YEAR / "district.toml").write_text("[levels.ms]")
    result = rezone("run", folder / "d", "--out", folder / "out", "--workers", 1, env={"PYTHONHASHSEED": "1"})
    assert result.returncode == 0, result.stderr


@pytest.fixture
def no_run_history(monkeypatch):
    """Runs in this process keep Dagster's events in memory, which is quicker."""
    with dg.DagsterInstance.ephemeral() as instance:
        monkeypatch.setattr(instance, "has_dynamic_partition", cache(instance.has_dynamic_partition))
        monkeypatch.setattr(Runner, "instance", instance)
        yield


@pytest.fixture
def copy(finished, tmp_path, no_run_history):
    """The same, to change."""
    shutil.copytree(finished, tmp_path / "copy")
    return tmp_path / "copy"
