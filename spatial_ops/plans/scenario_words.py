"""What a scenario, or a closure, does to a level's schools."""

import numpy as np

from spatial_ops.findings import listed
from spatial_ops.plans.names import SCENARIO
from spatial_ops.plans.places import place_in_words
from spatial_ops.plans.plan import Plan
from spatial_ops.plans.problem import Problem


def what_it_does(problem: Problem, plan: Plan) -> str:
    """As "closes Ash and opens Elm with 450 seats". Empty for a plan of the level as it is."""
    changed = plan.problem
    parts = [f"closes {listed(changed.closed['name'])}"] if len(changed.closed) else []
    if plan.name.startswith(SCENARIO):
        scenario = problem.settings.scenarios[plan.name.removeprefix(SCENARIO)]
        for opening in scenario.open:
            site = changed.sites[changed.school_ids.get_loc(opening.school)]
            where = place_in_words(problem, np.array([site])) or f"in unit {problem.unit_ids[site]}"
            suggested = "on a suggested site " * (opening.unit is None and opening.longitude is None)
            parts.append(f"opens {opening.school} ({opening.capacity:,.0f} seats, {suggested}{where})")
        seats = problem.schools.merge(changed.schools, on="school", suffixes=("", "_after"))
        for row in seats[~np.isclose(seats["capacity"], seats["capacity_after"])].itertuples():
            parts.append(f"takes {row.name} from {row.capacity:,.0f} seats to {row.capacity_after:,.0f}")
        if scenario.students:
            parts.append(f"plans for {changed.everyone:,.0f} students, where there are {problem.everyone:,.0f}")
    return listed(parts, 8)
