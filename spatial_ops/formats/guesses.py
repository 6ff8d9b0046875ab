"""The one way in which a reader chooses what the settings do not say."""

import json
import re
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from spatial_ops.findings import Findings, refusal, some
from spatial_ops.formats.table import Table


class Question(NamedTuple):
    file: str
    what: str  # As in "the minutes".
    keys: tuple[str, ...]  # The settings that would answer it, one for each column of a candidate.
    place: str  # Where those go, as in "[levels.es] travel".


Candidate = tuple[str, ...]


def the_one(
    question: Question,
    candidates: Sequence[Candidate],
    findings: Findings,
    doubt: Callable[[Candidate], str | None] = lambda _: None,
    reading: Callable[[Candidate], Hashable] = lambda candidate: candidate,
) -> Candidate:
    """A guess stands only if one candidate fits. Otherwise the user is asked.

    `doubt` is the cross-check: it says what is wrong with a candidate. Those with the same `reading` count as one.
    """
    doubts = {candidate: doubt(candidate) for candidate in sorted(candidates)}
    fitting = [candidate for candidate, found in doubts.items() if not found]
    if len(set(map(reading, fitting))) == 1:
        way_out = f"If not, set {some(question.keys, between=' and ')} in {question.place}."
        if fitting[0] != question.keys:  # A column that has the setting's own name is no guess.
            findings.guess(question.file, "", f"took {_named(fitting[0])} for {question.what}", way_out)
        return fitting[0]
    if fitting:
        cause = f"{question.what} could be in {some(map(_named, fitting), 12, ', or in ')}"
    elif doubts:
        reasons = (f"by {_named(candidate)}, {found}" for candidate, found in doubts.items())
        cause = f"no column fits as {question.what}: {some(reasons, 4, '; ')}"
    else:
        cause = f"no column seems to hold {question.what}"
    example = next(iter(fitting or doubts), ("...",) * len(question.keys))
    pairs = (
        f"{key} = {json.dumps(name, ensure_ascii=False)}" for key, name in zip(question.keys, example, strict=True)
    )
    saying = f"in {question.place}, as in {', '.join(pairs)}."
    remedy = f"Say which {saying}" if fitting else f"Correct the table or, if it is right, name the column {saying}"
    raise refusal(question.file, "", cause, remedy)


def the_column(question: Question, names: Sequence[str], findings: Findings, read: Callable[[str], Hashable]) -> str:
    """For one column with no cross-check. `read` gives its values."""
    return the_one(question, [(name,) for name in names], findings, reading=lambda one: read(one[0]))[0]


def called(table: Table, names: str, may_be_empty: bool = False) -> list[str]:
    """The columns with the first of these names that any has. Case and punctuation do not count, and digits do."""
    plain = {column: re.sub(r"[\W_]", "", column.casefold()) for column in table.columns}

    def is_of_use(column: str) -> bool:
        return may_be_empty or bool(table.frame[column].notna().any())

    fitting = ([column for column in plain if plain[column] == name and is_of_use(column)] for name in names.split())
    return next(filter(None, fitting), [])


def the_usual(question: Question, table: Table, names: str, findings: Findings) -> str | None:
    """For a column that may be absent. `names` are those that it usually has, the likeliest first."""
    columns = called(table, names)
    return the_column(question, columns, findings, lambda name: tuple(table.text(name, ""))) if columns else None


def _named(candidate: Candidate) -> str:
    return f"{'columns' if len(candidate) > 1 else 'column'} {' and '.join(candidate)}"
