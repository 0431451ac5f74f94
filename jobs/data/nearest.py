"""Each point's nearest centre, for those that have no solver at hand."""

import numpy as np
from scipy.spatial.distance import cdist

from jobs.data.arrays import Floats, Integers

_BLOCK_DISTANCES = 1 << 17


def nearest(points: Floats, centres: Floats) -> tuple[Integers, Floats]:
    """Labels, the first centre on a tie, and distances. SciPy sums differences, without the GIL."""
    labels, squares = np.empty(len(points), np.int32), np.empty(len(points))
    step = max(1, _BLOCK_DISTANCES // len(centres))
    for start in range(0, len(points), step):
        rows = slice(start, start + step)
        block = cdist(points[rows], centres, "sqeuclidean")
        labels[rows] = block.argmin(axis=1)
        squares[rows] = block[np.arange(len(block)), labels[rows]]
    return labels, np.sqrt(squares, out=squares)
