"""The district folder, as a resource."""

import dagster as dg

from spatial_ops.settings import Run


class DistrictFolder(dg.ConfigurableResource):
    """`effort` and `seed` override those of [run]."""

    path: str
    effort: float | None = None
    seed: int | None = None

    @property
    def overrides(self) -> dict[str, float]:
        given = {"effort": self.effort, "seed": self.seed}
        return {key: value for key, value in given.items() if value is not None}

    def run_settings(self, stated: Run) -> Run:
        return stated.model_copy(update=self.overrides)
