"""How an asset's work runs: as a step that can be skipped, on local cores or on Dask."""
