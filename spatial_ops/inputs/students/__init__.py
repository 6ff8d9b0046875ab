"""Students by unit, from counts or from points."""
