"""A plan's account: all that any output says of it, as data. And the one gate of privacy."""
