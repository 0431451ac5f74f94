"""Where a run starts."""

from collections.abc import Sequence

import numpy as np

from bdca_solver.arrays import Floats, Points
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.rows import Rows, draw
from bdca_solver.monitor import Monitor

_LEAST_SAMPLE = 4096


def uniform_start(
    points: Points, k: int, seed: int | Sequence[int] | np.random.Generator
) -> Floats:
    """The paper's start: k centres drawn from the points' bounding box."""
    low, high = points.min(axis=0), points.max(axis=0)
    return np.random.default_rng(seed).uniform(low, high, (k, points.shape[1]))


def kmeans_plus_plus(rows: Rows, k: int, random: np.random.Generator, monitor: Monitor) -> Floats:
    """Greedy weighted k-means++, on a sample of the rows if there are many.

    If the run must stop meanwhile, the centres that are left are rows drawn evenly. The published
    algorithms can start from here, so a seed must keep giving the same centres.
    """
    size = min(rows.shape[0], max(_LEAST_SAMPLE, rows.tuning.seeding_rows * k))
    candidates = random.choice(rows.shape[0], size, replace=False).astype(np.int32)
    first = candidates[draw(rows.weights[candidates], 1, random)]
    centres = rows.fetch(np.append(first, candidates[1:k]))
    rows.add_seeds(candidates, centres, random, monitor)
    return centres


def fill_empty(
    rows: Rows, centres: Floats, nearest: Nearest, random: np.random.Generator
) -> Floats:
    """The centres, with those that are nearest to no row drawn again as k-means++ would."""
    empty = np.bincount(nearest.labels, minlength=len(centres)) == 0
    filled = centres.copy()
    filled[empty] = rows.fetch(draw(rows.weights * nearest.squares, empty.sum(), random))
    return filled
