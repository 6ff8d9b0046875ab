"""Begins a slow step's work as soon as its tables are written, so that no core idles while Dagster keeps its records.

Only the work moves. Each step still checks and writes its own tables, in its turn.
"""

import threading
from collections.abc import Iterable
from concurrent.futures import Future

from assets.compute.recipes import Made, Recipe
from assets.compute.workers import Workers
from assets.storage.partitions import Part
from assets.storage.store import Store

SLOW_RECIPES: list[Recipe] = []


class HeadStart:
    """For one run. Every recipe that it is given must be a step of that run."""

    def __init__(self, recipes: Iterable[Recipe], store: Store, workers: Workers) -> None:
        self._waiting = list(recipes)
        self._store = store
        self._workers = workers
        self._written: set[str] = set()
        self._begun: dict[Recipe, Future[Made | None]] = {}

    def after(self, part: Part, written: Iterable[str]) -> None:
        self._written.update(written)
        ready = [recipe for recipe in self._waiting if self._written.issuperset(recipe.reads)]
        for recipe in ready:
            self._waiting.remove(recipe)
            future = self._begun[recipe] = Future()
            threading.Thread(target=self._make, args=(recipe, part, future), daemon=True).start()

    def take(self, recipe: Recipe) -> Made | None:
        """Waits for the work. None if it was not begun, and then it never will be."""
        if recipe in self._waiting:
            self._waiting.remove(recipe)
        return self._begun.pop(recipe).result() if recipe in self._begun else None

    def _make(self, recipe: Recipe, part: Part, future: "Future[Made | None]") -> None:
        try:
            stored = {table: found for table in recipe.reads if (found := self._store.read(table, part))}
            is_whole = len(stored) == len(recipe.reads)
            future.set_result(recipe.make(self._store, part, stored, self._workers) if is_whole else None)
        except BaseException as error:  # The step raises it, in its turn.
            future.set_exception(error)
