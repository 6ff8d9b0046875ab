"""How far a long command has come: a bar on a terminal, and elsewhere a line now and then."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_SECONDS_A_LINE = 20.0
_ALMOST = 0.99
printing = tqdm.external_write_mode  # One thread at a time, and with the bar out of the way.


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    with (_bar if sys.stderr.isatty() else _lines)(label) as show:
        done = 0.0

        def advance(share: float) -> None:
            nonlocal done
            done = max(done, min(share, _ALMOST))
            show(done)

        yield advance


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], object]]:
    with tqdm(desc=label, total=1.0, bar_format="{l_bar}{bar}| {elapsed}", leave=False) as bar:
        yield lambda share: bar.update(share - bar.n)


@contextmanager
def _lines(label: str) -> Iterator[Callable[[float], object]]:
    """On a timer, since one task may run for minutes and say nothing."""
    latest = {"share": 0.0}
    has_ended = threading.Event()

    def report() -> None:
        seconds = 0.0
        while not has_ended.wait(_SECONDS_A_LINE):
            seconds += _SECONDS_A_LINE
            with printing():
                print(f"{label}: {latest['share']:.0%} after {seconds:.0f} s", file=sys.stderr, flush=True)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield lambda share: latest.update(share=share)
    finally:
        has_ended.set()
