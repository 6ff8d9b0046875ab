import shutil
import signal
import urllib.request

import dagster as dg
import pytest

from pipelines import automation
from pipelines.definitions import defs
from tests.districts import YEAR, command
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
def tick(copy, instance, monkeypatch):
    """One tick of the sensor, eleven seconds after the last. Gives the partitions requested."""
    sensor, state = automation.refresh_sensor(copy / "d", copy / "out"), {"now": 0}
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


def test_the_schedule_rebuilds_each_known_years_report(finished, instance):
    instance.add_dynamic_partitions("year", [YEAR])
    context = dg.build_schedule_context(instance, repository_def=defs.get_repository_def())
    requests = automation.report_schedule(finished / "d").evaluate_tick(context).run_requests
    assert [request.partition_key for request in requests] == [YEAR]


@pytest.mark.slow
def test_with_the_daemon_running_a_new_year_gets_its_report(copy):
    port, report = free_port(), copy / f"out/report/year={NEXT}/report.html"
    with started(command("ui", copy / "d", "--out", copy / "out", "--port", port, "--workers", 1)) as ui:
        try:
            shutil.copytree(copy / "d" / YEAR, copy / "d" / NEXT)
            (copy / "d" / NEXT / "district.toml").write_text("[run]\nchains = 1")  # It also leaves this year one level.
            wait_for(report.exists, 300)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert direct.open(f"http://127.0.0.1:{port}/server_info", timeout=60).status == 200
        finally:
            ui.send_signal(signal.SIGINT)
            code = ui.wait(90)
    assert code == 0
    assert "not up to date" not in report.read_text()
    assert "The district: " in report.read_text()
