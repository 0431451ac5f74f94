"""Small runs that between them use every kernel."""

import numpy as np
from scipy import sparse

from bdca_solver.clustering.api import cluster


def warm_up() -> None:
    """Compile or load every kernel, and leave no thread behind."""
    points = np.random.default_rng(0).random((64, 2))
    cluster(points, 3, effort="thorough", threads=1)
    cluster(points.astype(np.float32), 3, effort="fast", threads=1)
    cluster(points, 3, algorithm="bdca_plus", threads=1)
    cluster(points[:, 0], 3, threads=1)
    cluster(points, 4, weights=points[:, 0], max_weight=points[:, 0].sum() / 3.9, threads=1)
    cluster(np.random.default_rng(0).random((2000, 32)), 2, max_iterations=2, threads=2)
    cluster(sparse.csr_array(points), 3, threads=1)
    warm_up_wide()


def warm_up_wide() -> None:
    """The part of `warm_up` that concerns wide data."""
    for dtype in (np.float32, np.float64):
        points = np.random.default_rng(0).random((2500, 100), dtype)
        cluster(points, 2, max_iterations=2, threads=2)
        cluster(points, 2, metric="cosine", effort="fast", threads=1)
