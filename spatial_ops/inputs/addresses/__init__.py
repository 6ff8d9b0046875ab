"""A district's addresses: a point for each, or lines with a range of numbers on each side."""
