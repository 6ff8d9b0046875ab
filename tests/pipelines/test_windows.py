"""Windows, as far as it can be simulated."""

import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from assets.compute import pool, workers
from pipelines.commands import ui
from tests.districts import grid, rezone, write


def test_redirected_output_in_a_western_code_page_takes_any_name(tmp_path):
    units, schools = grid(3, 2, [0, 5])
    write(tmp_path, units, schools.assign(name=["Łódź", "東"]))
    result = rezone("score", tmp_path, env={"PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
    assert result.returncode == 0
    assert r"\u6771" in result.stdout


def test_a_pool_has_at_most_61_processes(monkeypatch):
    sizes = []
    monkeypatch.setattr(pool, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(pool, "shared", lambda size: sizes.append(size) or ThreadPoolExecutor(1))
    assert workers.Workers(count=128).run([int]) == [0]
    assert sizes == [61]


def test_ui_stops_its_server_with_no_sighup_and_no_process_group(monkeypatch, tmp_path):
    handlers = {}
    sent = []

    class Server:
        returncode = 1
        send_signal = sent.append

        def __init__(self, command, env, cwd, creationflags):
            assert creationflags == 512

        def poll(self):
            return self.returncode if sent else handlers[signal.SIGINT]()

    monkeypatch.setattr(ui, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ui, "subprocess", SimpleNamespace(Popen=Server, CREATE_NEW_PROCESS_GROUP=512))
    monkeypatch.setattr(ui, "os", SimpleNamespace())
    known = {"SIGINT": signal.SIGINT, "SIGTERM": signal.SIGTERM, "CTRL_BREAK_EVENT": "break"}
    monkeypatch.setattr(ui, "signal", SimpleNamespace(**known, signal=handlers.__setitem__))
    assert ui._serve(["dagster"], {}, tmp_path) == 0
    assert sent == ["break"]
