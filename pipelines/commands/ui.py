import os
import signal
import socket
import subprocess
import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import dagster as dg
from filelock import Timeout

from assets.storage.store import Store
from pipelines.commands.common import tell
from pipelines.embedded import output_store
from pipelines.instance import close_dead_runs, home
from spatial_ops.findings import refusal
from spatial_ops.inputs.district import District

_HOST = "127.0.0.1"


def main(args: Namespace) -> int:
    district = District(args.district.resolve())
    store = output_store(district, args.out)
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
    server = subprocess.Popen(
        [sys.executable, "-m", "dagster", *command], env=environment, cwd=folder, start_new_session=True
    )
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, lambda *_: server.send_signal(signal.SIGINT))
    tell([f"Watching {district.folder}. The page will be at http://{_HOST}:{args.port}; Ctrl-C stops it."])
    code = server.wait()
    with suppress(ProcessLookupError):
        os.killpg(server.pid, signal.SIGKILL)  # A run still going; the tables are safe, and the next run finishes it.
    return 0 if code in (0, -signal.SIGINT) else 1


def _tidied_home(store: Store) -> Path:
    try:
        with store.lock().acquire(timeout=10), dg.DagsterInstance.from_config(str(home(store))) as instance:
            close_dead_runs(instance, daemons_too=True)
    except Timeout:
        tell(["A run is writing to this folder, and the page will show it."])
    return home(store)
