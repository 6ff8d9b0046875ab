"""The output folder may have any name, and nothing is written outside it."""

import os
import subprocess
import sys

import pytest

from assets.storage.store import Store
from pipelines.instance import home, instance_at
from tests.districts import ROOT

ODD = "Qué? My%20District #1 100%"


def opened(folder):
    store = Store(folder)
    with store.lock():
        return home(store)


@pytest.mark.parametrize("name", ["My%20District", "what?", "Año #1"])
def test_dagsters_files_lie_in_the_output_folder(tmp_path, name):
    folder = opened(tmp_path / name)
    assert {path.name for path in folder.rglob("*.db")} == {"runs.db", "index.db", "schedules.db"}
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_dagsters_own_processes_find_the_history_of_a_renamed_folder(tmp_path):
    """Under its plain name, the folder has the settings that every release wrote."""
    with instance_at(opened(tmp_path / "plain")) as instance:
        instance.add_dynamic_partitions("year", ["2025-26"])
    (tmp_path / "plain").rename(tmp_path / ODD)
    program = "import dagster; print(dagster.DagsterInstance.get().get_dynamic_partitions('year'))"
    environment = os.environ | {"DAGSTER_HOME": str(opened(tmp_path / ODD)), "PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment, text=True) == "['2025-26']\n"
    assert [path.name for path in tmp_path.iterdir()] == [ODD]
