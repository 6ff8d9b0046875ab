"""Ctrl-C and SIGTERM stop a run. They are no failure of the step that they meet."""

import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor
from functools import partial

import pytest

from assets.compute import workers
from assets.compute.recipes import Recipe
from pipelines.cli import main
from pipelines.stopping import STOPPED
from tests.districts import ROOT, grid, with_middle_schools, write


@pytest.fixture
def run(tmp_path):
    write(tmp_path / "d", *with_middle_schools(*grid(3, 2, [0, 5]), 3), "[levels.es]\n[levels.ms]")
    return ["run", str(tmp_path / "d"), "--out", str(tmp_path / "out"), "--workers", "1"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_a_step_stops_the_run(run, no_run_history, monkeypatch, capsys, number):
    monkeypatch.setattr(Recipe, "make", lambda *_: signal.raise_signal(number))
    assert main(run) == 130
    assert capsys.readouterr().err.splitlines()[-2:] == ["2025-26 es: running", STOPPED]


@pytest.mark.long
def test_a_signal_that_a_library_turns_into_an_error_stops_the_run(run):
    program = """if True:
        import signal, sys, time, assets.compute.recipes, pipelines.cli
        def make(*_):
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException:
                time.sleep(0.1)
            raise SystemError
        assets.compute.recipes.Recipe.make = make
        sys.exit(pipelines.cli.main())
    """
    result = subprocess.run([sys.executable, "-c", program, *run], capture_output=True, text=True, cwd=ROOT)
    assert (result.returncode, result.stderr.splitlines()) == (130, ["2025-26 es: running", STOPPED])


@pytest.mark.parametrize(
    ("end", "raised"),
    [
        (partial(signal.raise_signal, signal.SIGINT), KeyboardInterrupt),
        (partial(signal.raise_signal, signal.SIGTERM), KeyboardInterrupt),
        (partial(os._exit, 9), BrokenExecutor),
    ],
)
@pytest.mark.long
def test_a_worker_that_is_stopped_is_told_from_one_that_dies(monkeypatch, end, raised):
    monkeypatch.setattr(workers, "compile_once", lambda pool: None)
    with pytest.raises((KeyboardInterrupt, BrokenExecutor)) as caught:
        workers.Workers(count=2).run([end, int])
    assert isinstance(caught.value, raised)
