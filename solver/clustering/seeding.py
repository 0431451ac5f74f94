"""Where a run starts."""

import math
from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats
from solver.clustering.data import Data, aligned, in_blocks
from solver.clustering.kernels.lanes import LANES
from solver.clustering.kernels.seeding import add_centres
from solver.clustering.team import Team
from solver.monitor import Monitor

_LEAST_SAMPLE = 8192
_SAMPLE_PER_CENTRE = 24
_WORK_PER_CALL = 200_000_000


def uniform_start(points: Floats, k: int, seed: int | Sequence[int]) -> Floats:
    """The paper's start: k centres drawn from the points' bounding box."""
    low, high = points.min(axis=0), points.max(axis=0)
    return np.random.default_rng(seed).uniform(low, high, (k, points.shape[1]))


def kmeans_plus_plus(
    data: Data, k: int, random: np.random.Generator, team: Team, monitor: Monitor
) -> Floats:
    """Greedy weighted k-means++, on a sample of the rows if there are many.

    If the run must stop meanwhile, the centres that are left are points drawn evenly.
    """
    count, columns = data.points.shape
    size = min(count, max(_LEAST_SAMPLE, _SAMPLE_PER_CENTRE * k))
    rows = random.choice(count, size, replace=False).astype(np.int32)
    blocks, _, weights = in_blocks(data, rows, team)
    centres = data.points[rows[:k]]
    running = weights.cumsum()
    centres[0] = data.points[rows[running.searchsorted(random.random() * running[-1])]]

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


def choose_start(
    data: Data, k: int, method: str, random: np.random.Generator, team: Team, monitor: Monitor
) -> Floats:
    if method == "uniform":
        return random.uniform(
            data.points.min(axis=0), data.points.max(axis=0), (k, data.points.shape[1])
        )
    return kmeans_plus_plus(data, k, random, team, monitor)
