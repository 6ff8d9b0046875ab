"""What every search method is given, and what it gives back."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from spatial_ops.arrays import Ints
from spatial_ops.findings import refusal
from spatial_ops.notes import Note

Progress = Callable[[float], None]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_above_zero(command: str, **arguments: float | None) -> None:
    for name, value in arguments.items():
        if value is not None and not 0 < value < math.inf:
            raise refusal(command, "", f"{name} must be above 0", "Raise it.")


@dataclass
class Job:
    seed: int
    seeded: bool = False  # Start from grown zones, not from today's.
    seconds: float | None = None  # None counts work in steps, scaled by `effort`.
    effort: float = 1.0
    workers: int = 1
    progress: Progress | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)  # (seconds, best cost)
    began: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def out_of_time(self) -> bool:
        return self.seconds is not None and self.elapsed >= self.seconds

    def restarted(self) -> "Job":
        return replace(self, began=time.perf_counter())

    def remainder(self) -> "Job":
        """A job with the seconds that this one has left."""
        return replace(self, seconds=self.seconds and max(1e-3, self.seconds - self.elapsed)).restarted()

    def share(self, share: float) -> "Job":
        """Of its seconds and its steps."""
        return replace(self, seconds=self.seconds and self.seconds * share, effort=self.effort * share)

    def stage(self, number: int, stages: int) -> "Job":
        """One whose progress counts for this part of the whole."""
        progress = self.progress
        return replace(self, progress=progress and (lambda share: progress((number + share) / stages)))

    def report(self, best_cost: float, work_share: float = 0.0) -> float:
        """Note the best cost so far. Returns the share of the budget spent: of the clock, or else of the work."""
        self.trace.append((self.elapsed, best_cost))
        spent = work_share if self.seconds is None else self.elapsed / self.seconds
        if self.progress is not None:
            self.progress(min(spent, 1.0))
        return spent


class Found(NamedTuple):
    zone: Ints  # By node.
    gap: float | None = None
    note: Note | None = None
