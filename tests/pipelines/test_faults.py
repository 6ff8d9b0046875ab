import errno
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from functools import partial

import dagster as dg
import pytest
from distributed import Client, LocalCluster

from assets.compute import workers
from assets.compute.workers import Workers
from assets.storage.district_folder import DistrictFolder
from assets.storage.part import Part
from assets.storage.partitions import partition_key
from assets.storage.store import Store
from pipelines.cli import main
from pipelines.jobs import definitions
from spatial_ops import InputError
from tests.districts import ROOT, YEAR, command, differing_tables, read_tables
from tests.processes import free_port, started, wait_for


@pytest.mark.slow
@pytest.mark.long
def test_after_kills_two_runs_at_once_on_two_workers_give_the_tables_of_one_unbroken_run(finished, tmp_path):
    """Each process also has a hash seed of its own."""
    run = command("run", finished / "d", "--out", tmp_path, "--workers", 2)
    expected = read_tables(finished / "out")
    for table in ("schools", "ensemble_metrics"):
        with started(run):
            wait_for((tmp_path / table).exists)
        for name, found in read_tables(tmp_path).items():
            for level, rows in found.groupby("level", observed=True):
                assert len(rows) == (expected[name]["level"] == level).sum()
    with started(run) as first, started(run) as second:
        assert (first.wait(300), second.wait(300)) == (0, 0)
    assert differing_tables(tmp_path, finished / "out") == []
    page = f"report/year={YEAR}/report.html"
    assert (tmp_path / page).read_bytes() == (finished / "out" / page).read_bytes()


@pytest.mark.long
def test_a_full_disk_leaves_whole_tables(copy, finished, monkeypatch, capsys):
    arguments = ["run", str(copy / "d"), "--out", str(copy / "out"), "--workers", "1"]
    real = os.fsync
    first = Store(copy / "out").path("spatial_plans", Part(YEAR, "es"))
    old = first.read_bytes()

    def fill_up(file):
        if first.read_bytes() != old:
            os.ftruncate(file, 10)
            raise OSError(errno.ENOSPC, "No space left on device")
        real(file)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        assert main([*arguments, "--seed", "4", "--level", "es"]) == 1
    assert "No space left" in capsys.readouterr().err
    changed = differing_tables(copy / "out", finished / "out")
    assert changed
    assert all(Store(copy / "out").read(table, Part(YEAR, "es")) for table in read_tables(finished / "out"))
    assert main(arguments) == 0
    assert differing_tables(copy / "out", finished / "out") == []


@pytest.mark.parametrize(
    ("task", "words"), [(partial(bytearray, 2**60), "ran out of"), (partial(os._exit, 9), "want of")]
)
@pytest.mark.long
def test_running_out_of_memory_gives_a_sentence(copy, monkeypatch, capsys, task, words):
    real = Workers.run
    monkeypatch.setattr(Workers, "run", lambda self, tasks: real(self, [task]))
    assert (
        main(["run", str(copy / "d"), "--out", str(copy / "out"), "--seed", "4", "--level", "es", "--workers", "2"])
        == 1
    )
    assert f"{words} memory. Close other programs" in capsys.readouterr().err


@pytest.mark.long
def test_a_full_disk_under_dagsters_store_gives_a_sentence(finished, tmp_path):
    """SQLite is told that its files may grow no further."""
    program = """if True:
        import sys, sqlalchemy, pipelines.cli
        def fill(connection):
            if (out / "units").exists():
                connection.exec_driver_sql("PRAGMA max_page_count = 1")
        out = __import__("pathlib").Path(sys.argv[-1])
        sqlalchemy.event.listen(sqlalchemy.Engine, "engine_connect", lambda link: fill(link) or link.commit())
        sys.exit(pipelines.cli.main())
    """
    arguments = [sys.executable, "-c", program, "run", finished / "d", "--workers", "1", "--out", tmp_path]
    result = subprocess.run(arguments, capture_output=True, text=True, cwd=ROOT)
    assert (result.returncode, "Traceback" in result.stderr) == (1, False), result.stderr
    assert "No space left on device" in result.stderr


@pytest.mark.slow
@pytest.mark.long
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_tables(finished, tmp_path):
    port, dask, out = free_port(), [sys.executable, "-m", "dask"], tmp_path / "out"
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with ExitStack() as stack:
        stack.enter_context(started([*dask, "scheduler", "--port", str(port), *local], cwd=tmp_path))
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
        workers = [stack.enter_context(started([*worker, "--name", f"w{n}"], cwd=tmp_path)) for n in range(2)]
        client = stack.enter_context(Client(address, timeout=60))
        client.wait_for_workers(2, timeout=60)
        victim = next(at for at, about in client.scheduler_info()["workers"].items() if about["name"] == "w0")
        run = stack.enter_context(
            started(command("run", finished / "d", "--out", out, "--level", "es", "--scheduler", address))
        )
        wait_for(lambda: client.processing().get(victim))
        workers[0].kill()
        assert run.wait(300) == 0
    assert differing_tables(out, finished / "out", "es") == []


def test_a_run_that_dagster_launches_holds_the_folders_lock(copy, monkeypatch):
    held, real = [], Store.write
    monkeypatch.setattr(Store, "write", lambda store, *rest: held.append(store.lock().is_locked) or real(store, *rest))
    job = definitions(DistrictFolder(path=str(copy / "d")), str(copy / "out"), Workers(count=1)).resolve_job_def(
        "refresh"
    )
    with dg.instance_for_test() as instance:
        instance.add_dynamic_partitions("year", [YEAR])
        instance.add_dynamic_partitions("level", ["ms"])
        selection = [dg.AssetKey("dual_graph")]
        assert job.execute_in_process(
            instance=instance, partition_key=partition_key(Part(YEAR, "ms")), asset_selection=selection
        ).success
    assert held == [True]


def test_a_run_says_so_when_the_last_dask_worker_dies(monkeypatch, capsys):
    monkeypatch.setattr(workers, "_WORKER_SECONDS", 1)
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        threading.Timer(1.5, cluster.scale, [0]).start()
        with pytest.raises(InputError, match="it has no workers"):
            Workers(scheduler=cluster.scheduler_address).run([partial(time.sleep, 0.5)] * 50)
    assert "no workers left" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.long
def test_a_long_run_ends_soon_after_sigterm(finished, tmp_path):
    with started(command("run", finished / "d", "--out", tmp_path, "--effort", 500, "--workers", 1)) as run:
        wait_for((tmp_path / "units").exists)
        time.sleep(4)
        run.terminate()
        assert run.wait(10) == 130


def test_a_damaged_cache_of_compiled_code_is_made_again(tmp_path):
    module = (
        "from spatial_ops.kernel.jit import compiled\n@compiled\ndef double(x):\n    return 2 * x\nprint(double(21))"
    )
    (tmp_path / "small.py").write_text(module)
    environment = os.environ | {"REZONE_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    for suffix in ("nbi", "nbc", None):
        assert subprocess.check_output([sys.executable, tmp_path / "small.py"], env=environment) == b"42\n"
        if suffix:
            (path,) = tmp_path.rglob(f"*.{suffix}")
            path.write_bytes(b"")
