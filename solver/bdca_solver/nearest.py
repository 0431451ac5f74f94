"""Each point's nearest centre, by NumPy alone: predicting must not have to load Numba."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from bdca_solver.arrays import Floats, Indices, Points

_BLOCK_VALUES = 1 << 17
_LEAST_BLOCK_ROWS = 256
_MAGNIFICATION = 2.0**400
_LEAST_COLUMNS, _LEAST_CENTRES, _LEAST_ROWS = 12, 6, 16
"""With fewer of any, measuring every distance is quicker than a matrix product."""


def nearest(points: Points, centres: Floats) -> tuple[Indices, Floats]:
    """Each point's label, which is the first centre on a tie, and its distance. Both are exact.

    The shapes are (n, d) and (k, d). The points are read in blocks, and never widened as a whole.
    """
    centres = np.asarray(centres, np.float64)
    # Squares of tiny numbers would vanish. A power of two changes no digit.
    is_tiny = _size(centres) < 1 / _MAGNIFICATION and _size(points) < 1 / _MAGNIFICATION
    unit = _MAGNIFICATION if is_tiny else 1.0
    centres = centres * unit if is_tiny else centres
    (count, columns), k = points.shape, len(centres)
    by_product = columns >= _LEAST_COLUMNS and k >= _LEAST_CENTRES and count >= _LEAST_ROWS
    product = _Product(centres) if by_product else None
    labels, squares = np.empty(count, np.int32), np.empty(count)
    step = max(_LEAST_BLOCK_ROWS if by_product else 1, _BLOCK_VALUES // max(k, columns))
    for start in range(0, count, step):
        rows = slice(start, start + step)
        block = points[rows].astype(np.float64) * unit if is_tiny else points[rows]
        labels[rows] = (
            _measured_labels(block, centres) if product is None else product.labels(block)
        )
        gaps = centres.take(labels[rows], axis=0)
        with np.errstate(over="ignore"):
            gaps -= block
            squares[rows] = np.einsum("ij,ij->i", gaps, gaps)
    return labels, np.sqrt(squares, out=squares) / unit


def _size(values: Points) -> float:
    return max(float(values.max(initial=0)), -float(values.min(initial=0)))


def _measured_labels(points: Points, centres: Floats) -> NDArray[np.intp]:
    """SciPy sums the squares of differences in double precision, without the GIL."""
    labels: NDArray[np.intp] = cdist(points, centres, "sqeuclidean").argmin(axis=1)
    return labels


class _Product:
    """Ranks centres by ‖x‖² / 2 − a·x in float32, about an origin amid them.

    In whatever order the BLAS sums, that is off by less than `error` · (‖a‖² + ‖x‖²) / 2. A point
    whose best two centres are closer than that, or that overflows, is measured instead.
    """

    def __init__(self, centres: Floats) -> None:
        self._centres = centres
        self._error = 2 * (centres.shape[1] + 8) * 2.0**-24
        some = np.sort(centres[:: 1 + len(centres) // 16], axis=0)
        with np.errstate(all="ignore"):
            self._origin = some[len(some) // 2].astype(np.float32)
            shifted = centres - self._origin
            self._norms = np.einsum("ij,ij->i", shifted, shifted)
            self._factor = np.ascontiguousarray(shifted.T, np.float32)
            self._halves = (self._norms * (1 - self._error) / 2).astype(np.float32)

    def labels(self, points: Points) -> NDArray[np.intp]:
        with np.errstate(all="ignore"):
            shifted = (points - self._origin).astype(np.float32, copy=False)
            scores = shifted @ self._factor
            np.subtract(self._halves, scores, out=scores)
            labels: NDArray[np.intp] = scores.argmin(axis=1)
            rows = np.arange(len(points))
            best = scores[rows, labels].astype(np.float64)
            scores[rows, labels] = np.inf
            norms = np.einsum("ij,ij->i", shifted, shifted).astype(np.float64)
            margins = self._error * (norms + self._norms[labels]) + 1e-30  # Allows for underflow.
            is_clear = scores.min(axis=1) - best > margins
            is_clear &= norms + self._norms.max() < 1e37
        labels[~is_clear] = _measured_labels(points[~is_clear], self._centres)
        return labels
