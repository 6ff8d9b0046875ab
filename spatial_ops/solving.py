"""SciPy's integer solver, less the lines that HiGHS now and then prints past Python, whatever it is told."""

import ctypes
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from scipy import optimize

_STDOUT = 1
_STRAY = b"HighsMipSolverData::"


class _Sieve:
    """Holds the process's output while any thread solves, and then passes on all but the stray lines."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._solving = 0
        self._screen = _STDOUT
        self._held: IO[bytes]

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._solving:
                self._hold()
            self._solving += 1
        try:
            yield
        finally:
            with self._lock:
                self._solving -= 1
                if not self._solving:
                    self._release()

    def _hold(self) -> None:
        self._held = tempfile.TemporaryFile()  # noqa: SIM115
        self._screen = os.dup(_STDOUT)
        os.dup2(self._held.fileno(), _STDOUT)

    def _release(self) -> None:
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(self._screen, _STDOUT)
        with self._held, open(self._screen, "wb") as screen:
            self._held.seek(0)
            screen.writelines(line.partition(_STRAY)[0] for line in self._held)


_sieve = _Sieve()


def milp(*arguments: Any, **named: Any) -> Any:
    with _sieve():
        return optimize.milp(*arguments, **named)
