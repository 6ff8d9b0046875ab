"""The planning units: their rows, shapes and borders."""
