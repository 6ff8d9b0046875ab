"""Judges each flow of a plan among the other ways to make it. See docs/method-audit.md."""
