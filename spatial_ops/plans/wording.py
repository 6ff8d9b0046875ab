"""The words of one level."""

from spatial_ops.plans.places import place_of
from spatial_ops.plans.problem import Problem
from spatial_ops.words.wording import Wording


def wording(problem: Problem) -> Wording:
    """Call it with a note, for that note's sentence."""
    low, high = problem.band()
    return Wording(
        problem.school_names,
        problem.building_names,
        {*low.tolist()},
        {*high.tolist()},
        problem.travel_measure,
        in_miles=problem.travel_measure == "miles" or problem.settings.show.distance == "miles",
        place_of=lambda units: place_of(problem, problem.unit_ids.get_indexer(units)),
    )
