"""Runs levels and reports side by side, each as soon as what it needs is there."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field

from assets.compute.turns import stopping, taking_turns

Signal = Callable[[], None]


@dataclass(eq=False)
class Task:
    """`work` is given a signal, with which it can let its followers start before it ends."""

    work: Callable[[Signal], None]
    follows: Sequence["Task"] = ()
    needs: Sequence["Task"] = ()  # These must have ended.
    takes_a_lane: bool = True
    has_signalled: bool = field(default=False, init=False)
    future: Future[None] | None = field(default=None, init=False)

    @property
    def has_ended(self) -> bool:
        return self.future is not None and self.future.done()

    @property
    def is_ready(self) -> bool:
        may_follow = all(other.has_signalled or other.has_ended for other in self.follows)
        return self.future is None and may_follow and all(other.has_ended for other in self.needs)


def run_in_lanes(tasks: Sequence[Task], lanes: int, stop: Callable[[], None]) -> None:
    """Earlier tasks go first. After an error no more begin, and `stop` hastens the end of those under way."""
    if lanes == 1:
        for task in tasks:
            task.work(lambda: None)
        return
    changed = threading.Event()

    def begin(task: Task) -> None:
        def signal() -> None:
            task.has_signalled = True
            changed.set()

        def work() -> None:
            with taking_turns(tasks.index(task)):
                try:
                    if not stopping.is_set():
                        task.work(signal)
                except BaseException:
                    stopping.set()
                    raise

        task.future = pool.submit(work)
        task.future.add_done_callback(lambda _: changed.set())

    with ExitStack() as stack:
        stack.callback(stopping.clear)
        pool = stack.enter_context(ThreadPoolExecutor(len(tasks) or 1))
        try:
            while not _have_all_ended(tasks):
                for task in tasks:
                    busy = sum(other.takes_a_lane for other in tasks if other.future and not other.has_ended)
                    if task.is_ready and (busy < lanes or not task.takes_a_lane):
                        begin(task)
                changed.wait(1)  # Windows lets Ctrl-C through only between waits.
                changed.clear()
        except BaseException:
            stopping.set()
            stop()
            raise


def _have_all_ended(tasks: Sequence[Task]) -> bool:
    """Raises the error of any that failed."""
    ended = [task.future.result() for task in tasks if task.future and task.future.done()]
    return len(ended) == len(tasks)
