"""Three measures of how well labels separate points, as scikit-learn defines them.

Whole-number weights count as repeated rows. Other weights have no unit, so they only set each
row's share: the rows are still counted one by one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from bdca_solver.arrays import Floats, Indices, Points, Sparse
from bdca_solver.clustering.data import Data, aligned, read_only
from bdca_solver.clustering.narrow.blocks import in_blocks, write_distances
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.directions import unit_rows
from bdca_solver.nearest import all_distances
from bdca_solver.options import Metric
from bdca_solver.sparse_centres import SparseCentres

_BLOCK_VALUES = 1 << 17


@dataclass(frozen=True, slots=True)
class Scores:
    """A score is None where it is undefined, as with one cluster, or was cancelled."""

    silhouette: float | None = None
    weakest_silhouette: float | None = None
    """The lowest of the clusters' own mean silhouettes."""
    calinski_harabasz: float | None = None
    davies_bouldin: float | None = None


def silhouette_rows(columns: int) -> int:
    """Above this many rows the silhouette, whose cost is their square, comes from a sample."""
    return 10_000 if columns <= 64 else 2_000


def score(
    points: Points | Sparse,
    labels: Indices,
    weights: Floats | None = None,
    *,
    metric: Metric = "euclidean",
    seed: int = 0,
    cancelled: Callable[[], bool] = lambda: False,
) -> Scores:
    """Points of shape (n, d) with a label each. One seed gives one sample, whatever the labels.

    Under `cosine`, the scores are those of the rows scaled to length 1.
    """
    weights = np.ones(len(labels)) if weights is None else weights
    masses = np.bincount(labels, weights).astype(np.float64)
    count = weights.sum() if _are_whole(weights) else np.count_nonzero(weights)
    clusters = np.count_nonzero(masses)
    if not 1 < clusters < count or cancelled():
        return Scores()

    measure = (
        _means_and_distances if isinstance(points, np.ndarray) else _sparse_means_and_distances
    )
    means, distances = measure(points, labels, weights, masses, metric)
    radii = np.bincount(labels, weights * distances)[masses > 0]
    means, masses = means[masses > 0], masses[masses > 0]
    # The means lie about the overall mean as the rows of one cluster lie about theirs.
    as_one = np.zeros(clusters, np.int32)
    _, offsets = measure(means, as_one, masses, masses.sum(keepdims=True), "euclidean")
    between = float((masses * offsets**2).sum())
    within = float((weights * distances**2).sum())
    ratio = between / within * (count - clusters) / (clusters - 1) if within else 1.0

    rows, counts = sample(weights, silhouette_rows(points.shape[1]), seed)
    silhouette, weakest = _silhouette(
        as_measured(points[rows], metric), labels[rows], counts, cancelled
    )
    return Scores(
        silhouette=silhouette,
        weakest_silhouette=weakest,
        calinski_harabasz=float(ratio) if np.isfinite(ratio) else None,
        davies_bouldin=_davies_bouldin(means, radii / masses),
    )


def sample(weights: Floats, size: int, seed: int) -> tuple[Indices, Floats]:
    """At most `size` rows that stand for all, and the weight that each then has."""
    rows = np.flatnonzero(weights).astype(np.int32)
    if len(rows) <= size:
        return rows, weights[rows]
    random, shares = np.random.default_rng(seed), weights[rows]
    if shares.min() == shares.max():
        return random.choice(rows, size, replace=False), np.ones(size)
    drawn, times = np.unique(random.choice(rows, size, p=shares / shares.sum()), return_counts=True)
    return drawn, times.astype(np.float64)


def as_measured(rows: Points | Sparse, metric: Metric) -> Points | Sparse:
    """The rows between which the metric takes Euclidean distances."""
    return unit_rows(rows) if metric == "cosine" else rows


def _means_and_distances(
    points: Points, labels: Indices, weights: Floats, masses: Floats, metric: Metric
) -> tuple[Floats, Floats]:
    """The clusters' means, measured from one point to keep digits, and each row's distance."""
    origin = as_measured(points[[weights.argmax()]], metric).astype(np.float64)
    means = np.zeros((len(masses), points.shape[1]))
    # A block is at least as large as the means that it adds to.
    for rows in _blocks(len(points), points.shape[1], least=len(masses)):
        members = _members(labels[rows], weights[rows], len(means))
        means += members @ (as_measured(points[rows], metric) - origin)
    means /= np.where(masses > 0, masses, 1)[:, None]
    distances = np.empty(len(points))
    for rows in _blocks(len(points), points.shape[1]):
        gaps = as_measured(points[rows], metric) - origin
        gaps -= means[labels[rows]]
        distances[rows] = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
    return means, distances


def _sparse_means_and_distances(
    points: Sparse, labels: Indices, weights: Floats, masses: Floats, metric: Metric
) -> tuple[Sparse, Floats]:
    """The means are measured from 0, because any other origin would fill in the rows."""
    points = as_measured(points, metric).astype(np.float64, copy=False)
    means = _members(labels, weights, len(masses)).tocsr() @ points
    means.data /= masses.repeat(np.diff(means.indptr))
    means.sort_indices()
    centres, squares = SparseCentres(means), np.empty(len(labels))
    for rows in _blocks(len(labels), len(masses)):
        squares[rows] = centres.squares_to(points[rows], labels[rows])
    return means, np.sqrt(squares)


def _members(labels: Indices, weights: Floats, k: int) -> csc_array:
    """Shape (k, n): each row's weight, in the line of its cluster."""
    return csc_array((weights, labels, np.arange(len(labels) + 1)), (k, len(labels)))


def _davies_bouldin(means: Floats | Sparse, radii: Floats) -> float:
    worst = np.empty(len(radii))
    for rows, apart in _pairwise_distances(means):
        worst[rows] = ((radii[rows, None] + radii) / np.where(apart > 0, apart, np.inf)).max(axis=1)
    return float(worst.mean())


def _silhouette(
    points: Points | Sparse, labels: Indices, weights: Floats, cancelled: Callable[[], bool]
) -> tuple[float | None, float | None]:
    """The mean over all rows, and the lowest mean over a cluster's."""
    order = labels.argsort(kind="stable")
    points, weights = points[order], weights[order]
    _, starts, clusters = np.unique(labels[order], return_index=True, return_inverse=True)
    if len(starts) < 2:
        return None, None
    masses = np.add.reduceat(weights, starts)
    companions = masses[clusters] - (1 if _are_whole(weights) else weights)
    widths = np.zeros(len(labels))
    for rows, distances in _pairwise_distances(points):
        if cancelled():
            return None, None
        distances *= weights
        sums = np.add.reduceat(distances, starts, axis=1)
        own = np.arange(len(sums)), clusters[rows]
        alone = companions[rows] <= 0
        inside = sums[own] / np.where(alone, 1, companions[rows])
        sums[own] = np.inf
        outside = (sums / masses).min(axis=1)
        larger = np.maximum(inside, outside)
        np.divide(outside - inside, larger, out=widths[rows], where=~alone & (larger > 0))
    totals = np.add.reduceat(widths * weights, starts)
    return float(totals.sum() / masses.sum()), float((totals / masses).min())


def _pairwise_distances(points: Points | Sparse) -> Iterator[tuple[slice, Floats]]:
    """The exact table of all distances, some rows at a time. Dense rows get the vector kernel."""
    if not isinstance(points, np.ndarray):
        yield from all_distances(points, points)
        return
    count = len(points)
    with ThreadPool(1) as pool:
        data = Data(read_only(np.ascontiguousarray(points, np.float64)), np.ones(count))
        blocks, slots, _ = in_blocks(data, np.arange(count, dtype=np.int32), pool)
    for rows in _blocks(count, count, least=16):
        table = aligned(len(points[rows]), len(slots))
        write_distances(blocks, points[rows].astype(np.float64), table)
        yield rows, table[:, :count]


def _are_whole(weights: Floats) -> bool:
    return bool((weights == np.rint(weights)).all())


def _blocks(count: int, values_per_row: int, least: int = 1) -> Iterator[slice]:
    step = max(least, _BLOCK_VALUES // values_per_row)
    return (slice(start, start + step) for start in range(0, count, step))
