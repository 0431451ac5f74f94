"""Each point's nearest centre, for those that have no solver at hand."""

import numpy as np
from scipy.spatial.distance import cdist

from tabular.arrays import Floats, Integers

_BLOCK_DISTANCES = 1 << 17
_MAGNIFICATION = 2.0**400


def nearest(points: Floats, centres: Floats) -> tuple[Integers, Floats]:
    """Labels, the first centre on a tie, and distances. SciPy sums differences, without the GIL."""
    size = max(np.abs(centres).max(), points.max(initial=0), -points.min(initial=0))
    if 0 < size < 1 / _MAGNIFICATION:
        # Their squares would vanish. A power of two changes no digit.
        labels, distances = nearest(points * _MAGNIFICATION, centres * _MAGNIFICATION)
        return labels, distances / _MAGNIFICATION
    labels, squares = np.empty(len(points), np.int32), np.empty(len(points))
    step = max(1, _BLOCK_DISTANCES // len(centres))
    for start in range(0, len(points), step):
        rows = slice(start, start + step)
        block = cdist(points[rows], centres, "sqeuclidean")
        labels[rows] = block.argmin(axis=1)
        squares[rows] = block[np.arange(len(block)), labels[rows]]
    return labels, np.sqrt(squares, out=squares)
