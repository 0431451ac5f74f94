"""Which k to suggest, and whether the data gives any reason to."""

from collections.abc import Mapping

import numpy as np

from bdca_solver.arrays import Floats, Points, Sparse
from bdca_solver.clustering.api import cluster
from bdca_solver.nearest import all_distances
from bdca_solver.options import Metric
from bdca_solver.selection.scores import Scores, as_measured, sample, score

RULE = (
    "The k with the highest silhouette; or a larger one, if each of its clusters has a silhouette "
    "of 0.7 or more by itself. Extreme rows that would take a cluster are left out."
)

_STRONG_SILHOUETTE = 0.7
_CLEAR_MARGIN = 0.1
_NOISE_ROWS = 1000
_NOISE_COLUMNS = 64
_NOISE_DRAWS = 3


def suggest_k(scores: Mapping[int, Scores]) -> int | None:
    """By `RULE`. The mean silhouette alone would merge clusters that are near each other."""
    silhouettes = {k: one.silhouette for k, one in scores.items() if one.silhouette is not None}
    if not silhouettes:
        return None
    best = max(sorted(silhouettes), key=silhouettes.__getitem__)
    strong = [k for k, one in scores.items() if (one.weakest_silhouette or 0) >= _STRONG_SILHOUETTE]
    return max([best, *strong])


def is_clear(
    silhouette: float,
    points: Points | Sparse,
    weights: Floats | None,
    k: int,
    *,
    metric: Metric = "euclidean",
    seed: int,
) -> bool:
    """Whether this silhouette is well above that of k clusters in evenly spread points.

    No fixed threshold would do: such points reach 0.62 on a line, and under 0.1 in 16 dimensions.
    """
    if silhouette >= _STRONG_SILHOUETTE + _CLEAR_MARGIN:
        return True
    weights = np.ones(points.shape[0]) if weights is None else weights
    rows, shares = sample(weights, _NOISE_ROWS, seed)
    spreads = _spreads(as_measured(points[rows], metric), shares)[: points.shape[1]]
    spreads = spreads[:_NOISE_COLUMNS] / spreads[0] if spreads[0] else np.ones(1)
    random = np.random.default_rng(seed)
    for _ in range(_NOISE_DRAWS):
        noise = random.random((max(len(rows), 2 * k), len(spreads))) * spreads
        labels = cluster(noise, k, effort="fast", seed=seed, threads=1).labels
        chance = score(noise, labels).silhouette
        if chance is not None and silhouette < chance + _CLEAR_MARGIN:
            return False
    return True


def _spreads(points: Points | Sparse, weights: Floats) -> Floats:
    """In proportion to the points' spread along each principal axis, the widest first."""
    roots = np.sqrt(weights / weights.max())[:, None]
    if isinstance(points, np.ndarray):
        centred = points - np.average(points, axis=0, weights=weights)
        return np.asarray(np.linalg.svd(centred * roots, compute_uv=False))
    # Centring would fill in sparse rows, but their distances give the centred rows' products.
    products = np.vstack([table for _, table in all_distances(points, points)]) ** 2 / -2
    for axis in (0, 1):
        products -= np.average(products, axis=axis, weights=weights, keepdims=True)
    return np.asarray(np.sqrt(np.linalg.eigvalsh(products * roots * roots.T)[::-1].clip(0)))
