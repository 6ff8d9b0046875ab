"""Redraw school attendance zones, and audit proposed ones.

The names in `__all__` are the public API, and docs/api.md describes them. Submodules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spatial_ops.accounts.comparison import compare
    from spatial_ops.auditing.audit import Audit, audit
    from spatial_ops.chains.partitions import from_partition, to_partition
    from spatial_ops.chains.sampling import Ensemble, sample
    from spatial_ops.closing.closure import Closure
    from spatial_ops.closing.finding import Closures, closures
    from spatial_ops.findings import InputError
    from spatial_ops.inputs.district import load, read_plan
    from spatial_ops.phasing.years import PhaseIn, phase_in
    from spatial_ops.plans.plan import Plan
    from spatial_ops.plans.problem import Problem
    from spatial_ops.plans.scenarios import with_scenario
    from spatial_ops.plans.trip_table import trips
    from spatial_ops.recommending.recommendation import Recommendation, recommend
    from spatial_ops.report.families.page import lookup
    from spatial_ops.search.optimizing import optimize

__all__ = [
    "Audit",
    "Closure",
    "Closures",
    "Ensemble",
    "InputError",
    "PhaseIn",
    "Plan",
    "Problem",
    "Recommendation",
    "audit",
    "closures",
    "compare",
    "from_partition",
    "load",
    "lookup",
    "optimize",
    "phase_in",
    "read_plan",
    "recommend",
    "sample",
    "to_partition",
    "trips",
    "with_scenario",
]

# Imported on first use, so that `rezone --help` does not wait for Numba and GeoPandas.
_HOMES = {
    "accounts.comparison": ("compare",),
    "auditing.audit": ("Audit", "audit"),
    "chains.partitions": ("from_partition", "to_partition"),
    "chains.sampling": ("Ensemble", "sample"),
    "closing.closure": ("Closure",),
    "closing.finding": ("Closures", "closures"),
    "findings": ("InputError",),
    "inputs.district": ("load", "read_plan"),
    "phasing.years": ("PhaseIn", "phase_in"),
    "report.families.page": ("lookup",),
    "plans.plan": ("Plan",),
    "plans.trip_table": ("trips",),
    "plans.problem": ("Problem",),
    "plans.scenarios": ("with_scenario",),
    "recommending.recommendation": ("Recommendation", "recommend"),
    "search.optimizing": ("optimize",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
