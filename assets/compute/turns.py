"""Threads that run Dagster take turns, since its logging can deadlock if two do at once.

One keeps its turn until it waits for workers. So no other code of the pipeline need allow for threads either.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_changed = threading.Condition()
_queued: set[int] = set()
_running: set[int] = set()
_own = threading.local()
stopping = threading.Event()  # Ctrl-C reaches only the main thread, which tells the others through this.


def end_if_stopping() -> None:
    if stopping.is_set():
        raise KeyboardInterrupt


@contextmanager
def taking_turns(place: int) -> Iterator[None]:
    """Of the threads that are ready, the one with the lowest place goes next."""
    _take(place)
    try:
        yield
    finally:
        _give_up()


@contextmanager
def letting_others_run() -> Iterator[None]:
    if (place := getattr(_own, "place", None)) is None:
        yield
        return
    _give_up()
    try:
        yield
    finally:
        _take(place)


def _take(place: int) -> None:
    with _changed:
        _queued.add(place)
        _changed.wait_for(lambda: not _running and place == min(_queued))
        _queued.remove(place)
        _running.add(place)
        _own.place = place


def _give_up() -> None:
    with _changed:
        _running.clear()
        _own.place = None
        _changed.notify_all()
