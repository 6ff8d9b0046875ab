"""A district folder, read into checked tables."""
