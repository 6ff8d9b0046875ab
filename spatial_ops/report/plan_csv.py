"""A plan as CSV."""

import re

from spatial_ops.plans.plan import Plan


def plan_csv(plan: Plan) -> bytes:
    """An id that a spreadsheet would run as a formula gets a leading apostrophe, which rezone's reader takes off."""
    guarded = plan.assignment.map(lambda text: re.sub(r"^(?=[=+@]|-(?![\d.]+$))", "'", text), na_action="ignore")
    return guarded.to_csv(index=False, lineterminator="\n").encode()
