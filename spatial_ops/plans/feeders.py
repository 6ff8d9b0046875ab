"""Feeds: the students of one school who go on to one of the next level. A small feed parts a few from the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Flags, Floats, Ints, sum_by
from spatial_ops.notes import Note
from spatial_ops.plans.enrolment import TOLERANCE
from spatial_ops.plans.problem import OtherLevel, Problem


class Feed(NamedTuple):
    school: int  # The one at the problem's own level.
    students: float
    note: Note
    is_small: bool


def feeds(problem: Problem, zones: Ints, other: OtherLevel) -> Floats:
    """Students of the lower level. The last two axes are the lower school and the upper."""
    sides = [(zones, len(problem.schools)), (other.zone, len(other.schools))]
    (lower, height), (upper, width) = sides[::-1] if other.is_below else sides
    pairs = np.where((lower >= 0) & (upper >= 0), lower * width + upper, -1)
    students = other.students if other.is_below else problem.students
    return sum_by(pairs, students, height * width).reshape(*zones.shape[:-1], height, width)


def feed_shares(problem: Problem, flows: Floats) -> Floats:
    """Each feed as a share of the school that `feed_share_of` names."""
    whole = flows.sum(axis=-1 if problem.settings.rules.feed_share_of == "sending" else -2, keepdims=True)
    return flows / np.where(whole > 0, whole, 1)


def are_small(problem: Problem, flows: Floats) -> Flags:
    return (flows > 0) & (feed_shares(problem, flows) < problem.settings.rules.small_feed_share - TOLERANCE)


def small_feeds(problem: Problem, zone: Ints, only_new: bool) -> Iterator[Feed]:
    """With `only_new`, those between two schools that have no small feed today."""
    for other in problem.adjacent_levels:
        flows, today = feeds(problem, np.stack([zone, problem.today]), other)
        small = are_small(problem, flows)
        chosen = small & ~are_small(problem, today) if only_new else small
        yield from _described(problem, other, flows, small, chosen)


def new_feeds(problem: Problem, zone: Ints, before: Ints) -> Iterator[Feed]:
    """Those that the plan `before` does not have, or that have become small."""
    for other in problem.adjacent_levels:
        flows, earlier = feeds(problem, np.stack([zone, before]), other)
        small = are_small(problem, flows)
        appear = (flows > 0) & (earlier == 0)
        shrink = small & ~are_small(problem, earlier)
        yield from _described(problem, other, flows, small, appear | shrink)


def _described(problem: Problem, other: OtherLevel, flows: Floats, small: Flags, chosen: Flags) -> Iterator[Feed]:
    shares = feed_shares(problem, flows)
    for lower, upper in zip(*np.nonzero(chosen), strict=True):
        own, theirs = (upper, lower) if other.is_below else (lower, upper)
        sender, receiver = problem.names[own], other.names[theirs]
        if other.is_below:
            sender, receiver = receiver, sender
        code = "feed_of_sender" if problem.settings.rules.feed_share_of == "sending" else "feed_of_intake"
        students = float(flows[lower, upper])
        note = Note(code, sender=sender, receiver=receiver, students=students, share=shares[lower, upper])
        yield Feed(own, students, note, bool(small[lower, upper]))


def feeds_from_below(problem: Problem, zone: Ints) -> pd.DataFrame:
    """A row for each feed into this level."""
    rows = []
    for other in (level for level in problem.adjacent_levels if level.is_below):
        flows = feeds(problem, zone, other)
        shares = feed_shares(problem, flows)
        small = are_small(problem, flows)
        for feed in zip(*np.nonzero(flows), strict=True):
            lower, upper = feed
            rows.append(
                (other.name, other.schools[lower], problem.school_ids[upper], flows[feed], shares[feed], small[feed])
            )
    return pd.DataFrame(rows, columns=["from_level", "from_school", "to_school", "students", "share", "small"])
