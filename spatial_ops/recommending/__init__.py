"""Plans for a board to adopt."""
