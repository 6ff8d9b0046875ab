"""Small feeds: the few students of one school who go on to another than most of their classmates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_ops.arrays import Ints
from spatial_ops.plans import measures
from spatial_ops.plans.problem import Problem


class SmallFeed(NamedTuple):
    school: str  # The one at the problem's own level.
    students: float
    detail: str


def small_feeds(problem: Problem, zone: Ints, only_new: bool) -> Iterator[SmallFeed]:
    """With `only_new`, those between two schools that have no small feed today."""
    names = problem.schools["name"].tolist()
    for other in problem.adjacent_levels:
        flows, today = measures.feeds(problem, np.stack([zone, problem.today]), other)
        small = measures.are_small_feeds(problem, flows)
        if only_new:
            small &= ~measures.are_small_feeds(problem, today)
        shares = measures.feed_shares(problem, flows)
        for lower, upper in zip(*np.nonzero(small), strict=True):
            own, theirs = (upper, lower) if other.is_below else (lower, upper)
            sender, receiver = names[own], f"{other.name} school {other.schools[theirs]}"
            if other.is_below:
                sender, receiver = receiver, sender
            whose = "its students" if problem.settings.rules.feed_share_of == "sending" else "that school's intake"
            detail = (
                f"{sender} sends {flows[lower, upper]:,.0f} on to {receiver}, {shares[lower, upper]:.1%} of {whose}"
            )
            yield SmallFeed(problem.school_ids[own], float(flows[lower, upper]), detail)


def feeds_from_below(problem: Problem, zone: Ints) -> pd.DataFrame:
    """A row for each feed into this level."""
    rows = []
    for other in (level for level in problem.adjacent_levels if level.is_below):
        flows = measures.feeds(problem, zone[None], other)[0]
        shares = measures.feed_shares(problem, flows)
        small = measures.are_small_feeds(problem, flows)
        for feed in zip(*np.nonzero(flows), strict=True):
            lower, upper = feed
            rows.append(
                (other.name, other.schools[lower], problem.school_ids[upper], flows[feed], shares[feed], small[feed])
            )
    return pd.DataFrame(rows, columns=["from_level", "from_school", "to_school", "students", "share", "small"])
