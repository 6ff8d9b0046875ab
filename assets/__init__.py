"""Thin Dagster assets over spatial_ops. The asset keys and table columns are public; the modules are private."""
