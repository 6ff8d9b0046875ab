"""An address as its parts, and the ways in which they are spelt. It knows nothing of schools."""
