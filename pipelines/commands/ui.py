import os
import signal
import socket
import subprocess
import sys
import threading
import time
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from filelock import Timeout

from assets.storage.store import Store
from pipelines.commands.common import tell
from pipelines.cron import checked_schedule
from pipelines.embedded import output_store
from pipelines.instance import close_dead_runs, home, instance_at
from spatial_ops.findings import Findings, refusal
from spatial_ops.inputs.district import District
from spatial_ops.inputs.settings_file import read_settings
from spatial_ops.settings import Settings

_HOST = "127.0.0.1"


def main(args: Namespace) -> int:
    district = District(args.district.resolve())
    store = output_store(district, args.out)
    stated = Settings()
    with Findings().collecting():  # The runs report other faults in the settings, and follow their mending.
        stated = read_settings(district.folder, None, Findings())
    checked_schedule(stated.report)
    try:
        socket.create_server((_HOST, args.port)).close()
    except (OSError, OverflowError):
        raise refusal("--port", str(args.port), "it is in use, or not allowed", "Choose another.") from None
    folder = _tidied_home(store)
    settings = {name: getattr(args, name) for name in ("effort", "seed", "workers", "scheduler")}
    settings |= {"district": district.folder, "out": store.folder}
    environment = os.environ | {
        f"REZONE_{name.upper()}": str("" if value is None else value) for name, value in settings.items()
    }
    environment |= {"DAGSTER_HOME": str(folder), "PYTHONWARNINGS": "ignore"}
    command = ["dev", "--module-name", "pipelines.definitions", "--host", _HOST, "--port", str(args.port)]
    command += ["--log-level", "warning"]
    # A shell starts background jobs with SIGINT ignored, and the server would inherit that and never stop.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    tell([f"Watching {district.folder}. The page will be at http://{_HOST}:{args.port}; Ctrl-C stops it."])
    return _serve([sys.executable, "-m", "dagster", *command], environment, folder)


def _serve(command: list[str], environment: dict[str, str], folder: Path) -> int:
    """The server and its children get a process group of their own, so that they can be stopped together."""
    if sys.platform == "win32":
        server = subprocess.Popen(
            command, env=environment, cwd=folder, creationflags=subprocess.CREATE_NEW_PROCESS_GROUP
        )
        interrupt = signal.CTRL_BREAK_EVENT  # It reaches the whole group.
        stops = [signal.SIGINT, signal.SIGTERM]
    else:
        server = subprocess.Popen(command, env=environment, cwd=folder, start_new_session=True)
        interrupt = signal.SIGINT
        stops = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]
    was_asked = threading.Event()

    def stop(*_: object) -> None:
        was_asked.set()
        server.send_signal(interrupt)

    for number in stops:
        signal.signal(number, stop)
    while server.poll() is None:  # On Windows, no handler runs during a plain wait.
        time.sleep(0.1)
    if sys.platform != "win32":
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)  # A run still going. The next one finishes its work.
    return 0 if was_asked.is_set() or server.returncode == 0 else 1


def _tidied_home(store: Store) -> Path:
    try:
        with store.lock().acquire(timeout=10), instance_at(home(store)) as instance:
            close_dead_runs(instance, daemons_too=True)
    except Timeout:
        tell(["A run is writing to this folder, and the page will show it."])
    return home(store)
