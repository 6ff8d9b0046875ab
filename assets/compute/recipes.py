"""A function from tables to tables, and whether what it last made is still current."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from assets.compute.workers import Workers
from assets.storage.partitions import Part
from assets.storage.stamps import code_version, key_of
from assets.storage.store import Store, Stored
from assets.storage.tables import PROBLEM_TABLES, Frames, problem_from, sections_of
from spatial_ops.plans.problem import Problem


@dataclass
class Inputs:
    part: Part
    frames: Frames
    sections: dict[str, object]
    workers: Workers
    previous: dict[str, Stored | None]  # The step's own tables, as last written.
    base_key: str  # Of the code, the problem and the settings.
    remember: dict[str, object] = field(default_factory=dict)  # Goes into the new tables' stamps.

    @cached_property
    def problem(self) -> Problem:
        return problem_from(self.part, self.frames, self.sections)


class Made(NamedTuple):
    inputs: Inputs
    frames: Frames
    stamp: dict[str, Any]
    was_current: bool


def named_tables(compute: Callable[..., Frames]) -> list[str]:
    """Its arguments after the first, which is the `Inputs`."""
    return list(inspect.signature(compute).parameters)[1:]


@dataclass(frozen=True, eq=False)
class Recipe:
    compute: Callable[..., Frames]
    tables: Sequence[str]
    reads: Sequence[str]
    settings: Sequence[str]

    def make(self, store: Store, part: Part, stored: dict[str, Stored], workers: Workers) -> Made:
        """`stored` holds the tables in `reads`."""
        stated = sections_of(stored["settings"].frame)
        sections = {name: stated[name] for name in self.settings}
        given = {table: one for table, one in stored.items() if table != "settings"}
        upstream = {table: one.stamp["content"] for table, one in given.items()}
        base_key = key_of(code_version(), sections, [upstream[table] for table in PROBLEM_TABLES])
        key = key_of(base_key, upstream)
        previous = {table: store.read(table, part) for table in self.tables}
        inputs = Inputs(part, {table: one.frame for table, one in given.items()}, sections, workers, previous, base_key)
        current = {table: old for table, old in previous.items() if old and old.stamp.get("key") == key}
        if len(current) == len(self.tables):
            kept = {table: old.frame for table, old in current.items()}
            return Made(inputs, kept, current[self.tables[0]].stamp, True)
        frames = self.compute(inputs, **{table: inputs.frames[table] for table in named_tables(self.compute)})
        stamp = {"key": key, "code": code_version(), "settings": sections, "upstream": upstream}
        return Made(inputs, frames, stamp | inputs.remember, False)
