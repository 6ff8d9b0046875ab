"""Which schools to close: sets of them, each redrawn by `recommend`."""
