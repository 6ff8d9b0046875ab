"""Chains of plans, their diagnostics, and the audit."""
