"""The audit: its reference sets, tests, diagnostics and verdict."""
