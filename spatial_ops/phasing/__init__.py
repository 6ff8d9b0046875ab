"""A plan and a policy on who may stay -> each school's years."""
