"""What runs in a worker. It imports no Dagster, which keeps workers small and quick to start."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import pyarrow

from assets.compute.garbage import importing
from assets.storage.stamps import code_version
from spatial_ops.findings import refusal

Result = TypeVar("Result")
_LONG_SECONDS = 5  # After such a task, looking for its garbage costs next to nothing.


def end_with_parent() -> None:
    """Otherwise a run that is killed would leave its workers behind."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    for number in (signal.SIGINT, signal.SIGTERM):  # A background job passes them on as ignored.
        signal.signal(number, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A worker that starts meanwhile inherits this, and so cannot meet Ctrl-C with a traceback while it imports."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def load_libraries() -> None:
    with importing():
        import spatial_ops.auditing.audit
        import spatial_ops.recommending.recommendation  # noqa: F401


def run_checked(task: Callable[[], Result], version: str | None = None) -> Result:
    if version not in (None, code_version()):
        cause = f"a worker runs rezone {code_version()}, and this is {version}"
        raise refusal("--scheduler", "", cause, "Install the same release and libraries everywhere.")
    began = time.perf_counter()
    result = task()
    if time.perf_counter() - began > _LONG_SECONDS:
        gc.collect()
    release_memory()
    return result


def release_memory() -> None:
    """Arrow and the GNU C library each keep hundreds of megabytes that an earlier step has freed."""
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
