# For plain `dagster dev` in a checkout. `rezone run` and `rezone ui` write their own.
telemetry:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
