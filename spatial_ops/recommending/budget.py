"""Shares out the steps, or the clock, among the searches of one `recommend`."""

from dataclasses import replace

from spatial_ops.kernel.rng import derive
from spatial_ops.search.job import Job


class Budget:
    """A share is of the usual steps. On the clock, what one search leaves of its time passes to the later ones."""

    def __init__(self, job: Job, planned: float) -> None:
        self.job = job
        self._left = planned
        self._done = 0.0

    def planned(self, name: str, share: float) -> Job:
        """For a search whose share was counted at the start."""
        part = min(1.0, share / self._left)
        done = self._done
        job = self.job.remainder()
        self._left -= share
        return replace(
            job,
            seed=derive(job.seed, name),
            effort=job.effort * share,
            seconds=job.seconds and job.seconds * part,
            progress=lambda spent: self.report(done + (1 - done) * part * spent),
        )

    def extra(self, name: str, share: float) -> Job:
        self._left += share
        return self.planned(name, share)

    def report(self, done: float) -> None:
        self._done = done
        if self.job.progress is not None:
            self.job.progress(done)
