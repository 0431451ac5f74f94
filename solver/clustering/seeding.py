"""Where a run starts."""

import math
from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats, Indices, Points
from solver.clustering.data import Data, Nearest, aligned, in_blocks
from solver.clustering.kernels.lanes import LANES
from solver.clustering.kernels.narrow.seeding import add_centres
from solver.clustering.threads import ThreadPool
from solver.monitor import Monitor

_LEAST_SAMPLE = 4096
_SAMPLE_PER_CENTRE = 16
_WORK_PER_CALL = 100_000_000


def uniform_start(
    points: Points, k: int, seed: int | Sequence[int] | np.random.Generator
) -> Floats:
    """The paper's start: k centres drawn from the points' bounding box."""
    low, high = points.min(axis=0), points.max(axis=0)
    return np.random.default_rng(seed).uniform(low, high, (k, points.shape[1]))


def kmeans_plus_plus(
    data: Data, k: int, random: np.random.Generator, pool: ThreadPool, monitor: Monitor
) -> Floats:
    """Greedy weighted k-means++, on a sample of the rows if there are many.

    If the run must stop meanwhile, the centres that are left are points drawn evenly.
    """
    count, columns = data.points.shape
    size = min(count, max(_LEAST_SAMPLE, _SAMPLE_PER_CENTRE * k))
    rows = random.choice(count, size, replace=False).astype(np.int32)
    blocks, _, weights = in_blocks(data, rows, pool)
    centres = data.points[rows[:k]].astype(np.float64)
    centres[0] = data.points[rows[draw(weights[:size], 1, random)[0]]]

    trials = 2 + int(math.log(k))
    chances = random.random((k, trials))
    nearest = aligned(len(weights))
    nearest.fill(np.inf)
    scratch = np.empty(len(blocks)), np.empty((trials, columns)), aligned(trials, LANES)
    step = 1 + _WORK_PER_CALL // (blocks.size * trials)
    for first in range(1, k, step):
        if monitor.must_stop():
            break
        last = min(first + step, k)
        add_centres(first, last, blocks, weights, chances, centres, nearest, *scratch)
    return centres


def fill_empty(
    data: Data, centres: Floats, nearest: Nearest, random: np.random.Generator
) -> Floats:
    """The centres, with those that are nearest to no point drawn again as k-means++ would."""
    empty = np.bincount(nearest.labels, minlength=len(centres)) == 0
    filled = centres.copy()
    filled[empty] = data.points[draw(data.weights * nearest.squares, empty.sum(), random)]
    return filled


def draw(chances: Floats, count: int, random: np.random.Generator) -> Indices:
    """Indices, each as likely as its share of `chances`."""
    running = chances.cumsum()
    goals = random.random(count) * running[-1]
    return np.asarray(running[:-1].searchsorted(goals, "right"), np.int32)
