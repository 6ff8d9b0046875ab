"""The output folder: its tables, their stamps, and whether they are current."""
