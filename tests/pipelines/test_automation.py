import json
import shutil
import signal
import time
import urllib.request

import dagster as dg
import pytest
from filelock import FileLock

from assets.storage.district_folder import DistrictFolder
from assets.storage.store import Store
from pipelines import automation
from pipelines.cli import main
from pipelines.definitions import defs
from pipelines.instance import EMBEDDED_TAG
from tests.districts import YEAR, command, grid, write
from tests.processes import free_port, started, wait_for

NEXT = "2026-27"


def test_the_definitions_load():
    dg.Definitions.validate_loadable(defs)
    assert {"plans", "audit", "lineage", "report"} <= {key.to_user_string() for key in defs.resolve_all_asset_keys()}


@pytest.fixture
def instance():
    with dg.instance_for_test() as made:
        yield made


@pytest.fixture
def tick(copy, instance, monkeypatch, request):
    """One tick of the sensor, eleven seconds after the last. Gives the partitions requested."""
    folder = DistrictFolder(path=str(copy / "d"), **getattr(request, "param", {}))
    sensor = automation.refresh_sensor(folder, copy / "out")
    state = {"now": 0}
    monkeypatch.setattr(automation, "time", lambda: state["now"])

    def run():
        state["now"] += 11
        with dg.build_sensor_context(
            None, state.get("cursor"), definitions=defs, instance_ref=instance.get_ref()
        ) as context:
            result = sensor.evaluate_tick(context)
        state["cursor"] = result.cursor
        for request in result.dynamic_partitions_requests:
            instance.add_dynamic_partitions(request.partitions_def_name, request.partition_keys)
        return [str(request.partition_key) for request in result.run_requests]

    return run


def test_the_sensor_waits_for_a_file_still_being_copied(copy, tick):
    assert tick() + tick() + tick() == []
    shutil.copytree(copy / "d" / YEAR, copy / "d" / NEXT)
    whole = (copy / "d" / NEXT / "units.parquet").read_bytes()
    for size in (100, 2000, len(whole)):
        (copy / "d" / NEXT / "units.parquet").write_bytes(whole[:size])
        assert tick() == []
    assert tick() == [f"es|{NEXT}", f"ms|{NEXT}"]
    assert len(tick()) == 2  # Those runs left no tables, so it tries once more; then it reports, and gives up.
    assert tick() + tick() + tick() + tick() == [NEXT, NEXT]


@pytest.mark.parametrize("tick", [{"effort": 0.5}, {"seed": 3}], indirect=True)
def test_the_sensor_follows_the_effort_and_the_seed_it_was_given(tick):
    assert tick() + tick() == [f"es|{YEAR}", f"ms|{YEAR}"]


@pytest.mark.parametrize(
    ("path", "wanted"),
    [(f"moves/year={YEAR}/level=ms/data.parquet", f"ms|{YEAR}"), (f"report/year={YEAR}/zones.gpkg", YEAR)],
)
def test_the_sensor_makes_again_what_was_deleted(copy, tick, path, wanted):
    assert tick() + tick() + tick() == []
    (copy / "out" / path).unlink()
    assert tick() == [wanted]


@pytest.mark.parametrize(("tags", "status"), [({EMBEDDED_TAG: "true"}, "STARTED"), ({}, "CANCELING")])
def test_the_sensor_closes_a_killed_run_and_leaves_a_live_one(copy, instance, tick, tags, status):
    run = dg.DagsterRun("refresh", tags=tags, status=dg.DagsterRunStatus(status))
    instance.add_run(run)
    with FileLock(Store(copy / "out").lock().lock_file):
        tick()
    assert not instance.get_run_by_id(run.run_id).is_finished
    tick()
    assert instance.get_run_by_id(run.run_id).is_finished


def test_a_bad_cron_line_fails_check_and_lets_the_definitions_load(tmp_path, capsys):
    write(tmp_path, *grid(3, 2, [0, 5]), '[report]\nschedule = "61 * * * *"')
    assert main(["check", str(tmp_path)]) == 2
    assert "is no cron line" in capsys.readouterr().err
    assert automation.report_schedule(tmp_path).cron_schedule == "0 6 * * 1"


def test_the_schedule_rebuilds_each_known_years_report(finished, instance):
    instance.add_dynamic_partitions("year", [YEAR])
    context = dg.build_schedule_context(instance, repository_def=defs.get_repository_def())
    requests = automation.report_schedule(finished / "d").evaluate_tick(context).run_requests
    assert [request.partition_key for request in requests] == [YEAR]


def ask(port, query):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    body = json.dumps({"query": query}).encode()
    request = urllib.request.Request(f"http://127.0.0.1:{port}/graphql", body, {"Content-Type": "application/json"})
    try:
        return json.load(direct.open(request, timeout=60))["data"]
    except OSError:  # It is not up yet.
        return None


def status(port, asset):
    node = f'assetNodeOrError(assetKey: {{path: ["{asset}"]}})'
    data = ask(port, f'{{ {node} {{ ... on AssetNode {{ staleStatus(partition: "es|{YEAR}") }} }} }}')
    time.sleep(1)
    return data and data["assetNodeOrError"].get("staleStatus")


@pytest.mark.slow
@pytest.mark.long
def test_with_the_real_daemon_changed_input_shows_as_stale_and_then_refreshes(copy):
    port = free_port()
    report = copy / f"out/report/year={YEAR}/report.html"
    with started(command("ui", copy / "d", "--out", copy / "out", "--port", port, "--workers", 1)) as ui:
        try:
            wait_for(lambda: status(port, "units") == status(port, "plan_metrics") == "FRESH")
            settings = copy / "d/district.toml"
            settings.write_text(settings.read_text().replace("Test", "Renamed"))
            (copy / "d" / YEAR / "district.toml").write_text("")  # One level is enough to follow.
            wait_for(lambda: status(port, "units") == "STALE")
            wait_for(lambda: "Renamed" in report.read_text(), 300)
            assert status(port, "units") == status(port, "lineage") == "FRESH"
        finally:
            ui.send_signal(signal.SIGINT)
            code = ui.wait(90)
    assert code == 0
    assert "not up to date" not in report.read_text()
