"""Trips to school, and walk zones."""
