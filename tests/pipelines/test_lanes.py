import threading
import time

import dagster as dg
import pytest

from assets.compute.turns import letting_others_run
from pipelines.commands import progress
from pipelines.instance import instance_at
from pipelines.lanes import Task, run_in_lanes


def test_a_follower_starts_at_the_signal_and_what_needs_both_waits_for_their_ends():
    log, upper_began = [], threading.Event()

    def lower(signal):
        log.append("plan")
        signal()
        time.sleep(0.1)
        log.append("still its turn")
        with letting_others_run():
            assert upper_began.wait(30)
        log.append("audit")

    first = Task(lower)
    second = Task(lambda _: log.append("upper") or upper_began.set(), follows=[first])
    run_in_lanes([first, second, Task(lambda _: log.append("report"), needs=[first, second])], 3, pytest.fail)
    assert log == ["plan", "still its turn", "upper", "audit", "report"]


def test_after_an_error_nothing_more_begins():
    stopped = []
    first = Task(lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_in_lanes([first, Task(stopped.append, follows=[first])], 3, lambda: stopped.append("stop"))
    assert stopped == ["stop"]


def test_with_no_terminal_progress_is_a_line_now_and_then(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_A_LINE", 0.05)
    with progress.progress_bar("closures") as advance:
        advance(0.4)
        advance(0.3)
        time.sleep(0.5)
    printed = capsys.readouterr()
    assert "closures: 40% after 0 s" in printed.err.splitlines() and not printed.out


def test_the_event_log_forgets_an_assets_version_at_its_next_event(tmp_path):
    key, tag = dg.AssetKey("units"), "dagster/data_version"
    with instance_at(tmp_path) as instance:
        for version in "ab":
            instance.report_runless_asset_event(dg.AssetMaterialization(key, partition="p", tags={tag: version}))
            store = instance.event_log_storage
            tags = store.get_latest_tags_by_partition(key, dg.DagsterEventType.ASSET_MATERIALIZATION, [tag])
            (record,) = store.get_asset_records([key])
            assert tags["p"][tag] == record.asset_entry.last_materialization.asset_materialization.tags[tag] == version
