"""Parts of the graph that touch no other, and the bridges that join them."""

from typing import Any

import numpy as np
import shapely

from spatial_ops.arrays import Ints
from spatial_ops.graph.components import components


def islands(size: int, a: Ints, b: Ints) -> list[Ints]:
    """Every component but the largest."""
    labels = components(size, a, b)
    sizes = np.bincount(labels)
    parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    return [part for label, part in enumerate(parts) if label != sizes.argmax()]


def bridges(shapes: Any, a: Ints, b: Ints) -> list[tuple[int, int]]:
    """Join each island to the nearest unit outside it, until all is connected."""
    built: list[tuple[int, int]] = []
    tree = shapely.STRtree(shapes)
    while parts := islands(len(shapes), a, b):
        for part in parts:
            reach = 100.0
            while True:
                own, near = tree.query(shapes[part], predicate="dwithin", distance=reach)
                if (outside := ~np.isin(near, part)).any():
                    break
                reach *= 2
            own = part[own[outside]]
            near = near[outside]
            best = np.lexsort((near, own, shapely.distance(shapes[own], shapes[near]).round(2)))[0]
            if (near[best], own[best]) not in built:
                built.append((int(own[best]), int(near[best])))
                a = np.append(a, own[best])
                b = np.append(b, near[best])
    return built
