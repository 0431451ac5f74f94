"""From the best centres without limits to a start under them."""

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.rows import Rows
from bdca_solver.feasibility import Capacity


def redistribute(
    rows: Rows, centres: Floats, labels: Indices, capacity: Capacity, random: np.random.Generator
) -> Floats:
    """Move centres from clusters that are far too small to random rows of those far too large.

    A descent would do the same, but by passing most rows along from cluster to cluster.
    """
    k = capacity.k
    sizes, masses = np.bincount(labels, minlength=k), np.bincount(labels, rows.weights, k)
    fewest = np.maximum(sizes / capacity.max_size, masses / capacity.max_weight)
    least_size = capacity.min_size - capacity.fillers / k
    most = np.maximum(sizes / least_size, fewest) if least_size > 0 else np.full(k, np.inf)

    # Each cluster's share of the centres: the same for all, as far as its limits allow.
    low, high = 0.0, float(k)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(middle, fewest, most).sum() < k else (low, middle)
    shares = np.clip(high, fewest, most)
    shares *= k / shares.sum()
    counts = shares.astype(np.int64)
    counts[(counts - shares).argsort(kind="stable")[: k - counts.sum()]] += 1

    drawn = [
        random.choice(np.flatnonzero(labels == cluster), extra, replace=extra > sizes[cluster])
        for cluster, extra in enumerate(counts - 1)
        if extra > 0 and sizes[cluster]
    ]
    start = centres.copy()
    if drawn:
        chosen = np.concatenate(drawn)
        start[np.flatnonzero(counts == 0)[: len(chosen)]] = rows.fetch(chosen)
    return start
