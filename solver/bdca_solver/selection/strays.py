"""Clusters that a few extreme rows have taken for themselves. This module loads no Numba."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bdca_solver.arrays import Counters, Flags, Floats, Sparse
from bdca_solver.nearest import nearest
from bdca_solver.results import Clustering

_FEW_ROWS, _FEW_SHARE = 3, 0.01
_MOST_WEIGHT_SHARE = 0.1
_SPREADS = 3
"""Distinct groups lie one or two spreads of the whole apart. This many make a row extreme."""
_HANDFUL, _HANDFUL_SPREADS, _HANDFUL_RADII = 10, 1.5, 6
"""So few rows are extreme at fewer spreads, if those are this many times a cluster's own."""


class Strays(NamedTuple):
    clusters: Flags
    """Those that are tiny, and lie beyond `reach`."""
    large: Flags
    """Those that are not tiny."""
    reach: float
    """A row is extreme if it lies farther than this from every large cluster's centre."""


def tally(found: Clustering, weights: Floats) -> tuple[Counters, Floats]:
    """How many rows moved each centroid, and their weight."""
    counted = weights > 0 if found.outliers is None else (weights > 0) & ~found.outliers
    labels, k = found.labels[counted], len(found.sizes)
    masses = np.asarray(np.bincount(labels, weights[counted], k), np.float64)
    return np.bincount(labels, minlength=k), masses


def find_strays(
    centres: Floats | Sparse, sizes: ArrayLike, masses: ArrayLike, objective: float
) -> Strays | None:
    """From each cluster's rows and weight, and the mean squared distance to the centres."""
    sizes, masses = np.asarray(sizes), np.asarray(masses, np.float64)
    most = min(max(_FEW_ROWS, _FEW_SHARE * sizes.sum()), max(1, sizes.mean() / 3))
    large = sizes > most
    if large.all() or not masses[large].any():
        return None
    bulk, shares = centres[large], masses[large] / masses[large].sum()
    between = shares @ nearest(bulk, np.atleast_2d(shares @ bulk))[1] ** 2
    spread, radius = np.sqrt([between + objective, objective])
    shorter = np.clip(_HANDFUL_RADII * radius, _HANDFUL_SPREADS * spread, _SPREADS * spread)
    reaches = np.where(sizes <= _HANDFUL, shorter, _SPREADS * spread)
    clusters = (nearest(centres, bulk)[1] > reaches) & (masses > 0) & ~large
    is_light = masses[clusters].sum() <= _MOST_WEIGHT_SHARE * masses.sum()
    if not (clusters.any() and is_light):
        return None
    return Strays(clusters, large, float(reaches[clusters].min()))
