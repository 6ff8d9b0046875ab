"""The district folder, as a resource."""

import dagster as dg

from spatial_ops.settings import Run


class DistrictFolder(dg.ConfigurableResource):
    """`effort` and `seed` override those of [run]."""

    path: str
    effort: float | None = None
    seed: int | None = None

    def run_settings(self, stated: Run) -> Run:
        overrides = {"effort": self.effort, "seed": self.seed}
        return stated.model_copy(update={key: value for key, value in overrides.items() if value is not None})
