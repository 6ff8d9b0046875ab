"""A problem, a plan, its measures and its rules."""
