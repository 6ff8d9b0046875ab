"""No small feed, or none but today's."""

from collections.abc import Iterator

import numpy as np

from spatial_ops.plans.feeders import are_small, feeds, small_feeds
from spatial_ops.plans.rule import Breach, Constraints, Rule
from spatial_ops.plans.tallies import Tallies


class SmallFeeds(Rule):
    name = "small_feeds"
    is_waived = False

    def constrain(self, constraints: Constraints) -> None:
        problem = self.problem
        if self.stated.small_feeds != "avoid" and problem.adjacent_levels:
            today = [
                (other, are_small(problem, feeds(problem, problem.today, other))) for other in problem.adjacent_levels
            ]
            is_small = np.hstack([small.T if other.is_below else small for other, small in today])
            constraints.forbidden_feeds = ~is_small | (self.stated.small_feeds == "none")

    def breaches(self, plan: Tallies) -> Iterator[Breach]:
        if self.stated.small_feeds != "avoid":
            for feed in small_feeds(self.problem, plan.zone, only_new=self.stated.small_feeds == "no_new"):
                yield self.at_school(feed.school, feed.students, feed.note)


RULES = [SmallFeeds]
