"""The connected parts of a graph."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from spatial_ops.arrays import Ints


def components(size: int, a: Ints, b: Ints) -> Ints:
    """Labels from 0 for the components that the edges a-b make."""
    return connected_components(coo_array((np.ones(len(a)), (a, b)), shape=(size, size)), directed=False)[1]
