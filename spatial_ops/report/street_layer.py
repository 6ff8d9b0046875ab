"""The streets of one view, as the report and the editor draw them."""

from typing import Any

import shapely

from spatial_ops.report.labels import Labeller
from spatial_ops.streets.drawing import View

_WIDTHS = (2.6, 2.1, 1.6, 1.0, 0.6)  # By rank, in widths of a residential street.
_MOST_NAMES = 40


def street_layer(view: View, labeller: Labeller | None = None, size: float = 0) -> dict[str, Any]:
    """Names, of this size, go where the labeller still has room."""
    names = []
    for spots in view.spots_for_names(size) if labeller else ():
        names += [next((spot._asdict() for spot in spots if labeller and labeller.takes(spot, size)), None)]
    paths = [(line_path(view.lines[view.ranks == rank]), width) for rank, width in enumerate(_WIDTHS)]
    return {"paths": [path for path in paths[::-1] if path[0]], "names": list(filter(None, names))[:_MOST_NAMES]}


def line_path(lines: Any) -> str:
    return "".join("M" + " ".join(map(str, shapely.get_coordinates(one).round().astype(int).ravel())) for one in lines)
