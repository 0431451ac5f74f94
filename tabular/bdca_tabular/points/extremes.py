"""Keeps a job's likely outliers out of its columns' means and scales.

Those are fitted before the solver chooses its outliers, and one giant would flatten its column.
"""

import math

import numpy as np

from bdca_solver.arrays import Floats
from bdca_tabular.blocks import Matrix, blocks, sample_of

_WIDTHS = 2
"""A value is extreme if it lies beyond its column's bulk by this many widths of that bulk."""
_LARGEST_TAIL = 0.4


def without_extremes(values: Matrix, weights: Floats | None, share: float) -> Floats | None:
    """The weights, with 0 for the extreme rows, of which there are at most that share."""
    if not share:
        return weights
    tail = min(1.5 * share + 0.01, _LARGEST_TAIL)
    sample = np.sort(sample_of(values), axis=0)  # This puts the gaps last.
    lasts = np.count_nonzero(~np.isnan(sample), axis=0) - 1
    places = np.rint(np.outer([tail, 1 - tail], lasts)).astype(np.intp)
    low, high = np.take_along_axis(sample, places, axis=0)
    widths, excesses = np.where(high > low, high - low, np.inf), np.empty(values.shape[0])
    for rows, block in blocks(values):
        beyond = np.fmax(low - block, block - high) / widths
        excesses[rows] = np.fmax.reduce(beyond, axis=1, initial=0)
    kept = np.ones(len(excesses)) if weights is None else weights.copy()
    excesses[kept == 0] = 0
    (extreme,) = np.nonzero(excesses > _WIDTHS)
    most = min(math.ceil(share * np.count_nonzero(kept)), np.count_nonzero(kept) - 1)
    kept[extreme[np.argsort(-excesses[extreme], kind="stable")[:most]]] = 0
    return kept if len(extreme) else weights
