"""Chooses which rows of a large table to draw, in ways that keep its outliers in view."""

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_tabular.blocks import Positions
from bdca_tabular.model import DROPPED, RowLabels

_MOST_ROWS = 1 << 20
_MOST_VALUES = 1 << 24
_STRETCHES = 1000
_CELLS = np.array([320, 280])
"""Across and up. A cell is smaller than a dot, so one row for each covers what all would."""


def rows_to_read(assignment: RowLabels, dimension: int) -> Positions:
    """The ascending positions of all labelled rows, or of as many as are quick to read.

    A random sample would miss the outliers. So the table is also cut into stretches, and each adds
    its row that lies farthest from a centroid.
    """
    rows = len(assignment.labels)
    most = max(_STRETCHES, min(_MOST_ROWS, _MOST_VALUES // dimension))
    if rows <= most:
        chosen = np.arange(rows)
    else:
        step = -(-rows // _STRETCHES)
        farthest = [
            start + np.nan_to_num(assignment.distances[start : start + step], nan=-1).argmax()
            for start in range(0, rows, step)
        ]
        chosen = np.union1d(np.random.default_rng(0).integers(rows, size=most), farthest)
    return np.asarray(chosen[assignment.labels[chosen] != DROPPED])


def one_per_cell(dots: Floats, spans: Floats) -> Indices:
    """A random dot from each occupied cell of a fine grid over the dots, which span `spans`."""
    corner = np.array([coordinate.min() for coordinate in dots.T])
    across, up = ((dots - corner) / np.where(spans, spans, 1) * (_CELLS - 1)).astype(np.int32).T
    order = np.random.default_rng(0).permutation(len(dots))
    chosen = np.full(_CELLS, -1, np.int32)
    chosen[across[order], up[order]] = order
    return chosen[chosen >= 0]
