"""A function from tables to tables, and whether what it last made is still current."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from assets.compute.workers import Workers
from assets.storage.part import Part
from assets.storage.plans import Loader
from assets.storage.stamps import code_version, content_hash
from assets.storage.store import Store, Stored
from assets.storage.tables import PROBLEM_TABLES, Frames, problem_from, sections_of
from spatial_ops.hashing import key_of
from spatial_ops.plans.problem import Problem

Compute = Callable[..., Frames]
_LOOKS = ("costs", "show", "report")  # The sections that change only what is said of a plan.
_NAMED = {
    "schools": "school",
    "magnets": "school",
    "other_schools": "school",
    "buildings": "building",
}  # The tables with names, and their ids.


@dataclass
class Inputs:
    part: Part
    frames: Frames
    contents: Mapping[str, str]  # The hash of each.
    sections: dict[str, object]
    workers: Workers
    previous: dict[str, Stored | None]  # The step's own tables, as last written.
    remember: dict[str, Any] = field(default_factory=dict)  # Goes into the new tables' stamps.

    @cached_property
    def problem(self) -> Problem:
        return problem_from(self.part, self.frames, self.sections)

    @cached_property
    def loader(self) -> Loader:
        return Loader(self.problem, self.frames)

    @property
    def base_key(self) -> str:
        """Of the code, the problem and the settings."""
        return key_of(code_version(), self.sections, [self.contents[table] for table in PROBLEM_TABLES])

    @property
    def key(self) -> str:
        return key_of(self.base_key, self.contents)

    @cached_property
    def plain(self) -> "Inputs":
        """The same, with ids for the schools' names, no costs, and the default looks."""
        frames = {table: self.frames[table].assign(name=self.frames[table][ids]) for table, ids in _NAMED.items()}
        frames["schools"]["cost"] = frames["magnets"]["cost"] = float("nan")
        return replace(
            self,
            frames={**self.frames, **frames},
            contents={**self.contents, **{table: content_hash(frame) for table, frame in frames.items()}},
            sections=self.sections | {name: {} for name in _LOOKS if name in self.sections},
        )


class Made(NamedTuple):
    inputs: Inputs
    tables: dict[str, Stored]
    was_current: bool


def named_tables(compute: Compute) -> list[str]:
    """Its arguments after the first, which is the `Inputs`."""
    return list(inspect.signature(compute).parameters)[1:]


@dataclass(frozen=True, eq=False)
class Recipe:
    compute: Compute
    tables: Sequence[str]
    reads: Sequence[str]
    settings: Sequence[str]
    is_search: bool
    in_words: Callable[[Inputs, Frames], Frames] | None

    def make(self, store: Store, part: Part, stored: dict[str, Stored], workers: Workers) -> Made:
        """`stored` holds the tables in `reads`."""
        stated = sections_of(stored["settings"].frame)
        given = {table: one for table, one in stored.items() if table != "settings"}
        inputs = Inputs(
            part,
            frames={table: one.frame for table, one in given.items()},
            contents={table: one.stamp["content"] for table, one in given.items()},
            sections={name: stated[name] for name in self.settings},
            workers=workers,
            previous={table: store.read(table, part) for table in self.tables},
        )
        seen = inputs.plain if self.is_search else inputs
        stamp = {"key": seen.key, "code": code_version(), "settings": inputs.sections, "upstream": inputs.contents}
        kept = {table: old for table, old in inputs.previous.items() if old and old.stamp.get("key") == seen.key}
        if was_current := len(kept) == len(self.tables):
            if all(stamp.items() <= old.stamp.items() for old in kept.values()):
                return Made(inputs, kept, True)
            inputs.remember |= kept[self.tables[0]].stamp
            frames: Frames = {table: old.frame for table, old in kept.items()}
        else:
            frames = self.compute(seen, **{table: seen.frames[table] for table in named_tables(self.compute)})
        stamp = inputs.remember | stamp
        tables = {table: Stored.of(table, frames[table], stamp) for table in self.tables}
        if self.in_words:
            worded = self.in_words(inputs, {table: one.frame for table, one in tables.items()})
            tables |= {table: Stored.of(table, frame, stamp) for table, frame in worded.items()}
        return Made(inputs, tables, was_current)
