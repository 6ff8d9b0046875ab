"""Which figures about groups are made from shares, and so are no counts of the district's own pupils."""

from collections.abc import Iterable

from spatial_ops.notes import Note
from spatial_ops.plans.problem import Problem
from spatial_ops.settings import GroupShare, Level


def estimated(problem: Problem, groups: Iterable[str]) -> list[Note]:
    sources = problem.settings.levels.get(problem.level, Level()).groups
    named = [group for group in groups if isinstance(sources.get(group), GroupShare)]
    return [Note("groups_are_estimated", groups=named)] if named else []
