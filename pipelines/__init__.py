"""Dagster definitions, and the command line. The commands and flags are public; the modules are private."""
