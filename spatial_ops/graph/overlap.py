"""How much two sets of polygons overlap."""

from typing import Any

import pandas as pd
import shapely


def overlaps(shapes: Any, others: Any) -> pd.DataFrame:
    """Columns `own` and `other` (positions) and `share` (of own's area), largest share first."""
    own, other = shapely.STRtree(others).query(shapes, predicate="intersects")
    share = shapely.area(shapely.intersection(shapes[own], others[other])) / shapely.area(shapes[own])
    found = pd.DataFrame({"own": own, "other": other, "share": share})
    return found[found["share"] > 0].sort_values(["share", "own", "other"], ascending=[False, True, True])
