"""Where a run starts."""

import math
from collections.abc import Sequence

import numpy as np

from bdca_solver.arrays import Floats, Indices, Points
from bdca_solver.clustering.data import Data, Nearest, aligned, in_blocks
from bdca_solver.clustering.kernels.lanes import LANES
from bdca_solver.clustering.kernels.narrow.seeding import add_centres
from bdca_solver.clustering.kernels.wide.seeding import choose_centres
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.wide.products import Products, is_wide
from bdca_solver.monitor import Monitor

_LEAST_SAMPLE = 4096
_SAMPLE_PER_CENTRE = 16
_WORK_PER_CALL = 100_000_000
_WIDE_TRIALS, _MOST_PER_PRODUCT = 4, 48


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
    count, wide = len(data.points), is_wide(data.points)
    size = min(count, max(_LEAST_SAMPLE, _SAMPLE_PER_CENTRE * k // (2 if wide else 1)))
    rows = random.choice(count, size, replace=False).astype(np.int32)
    centres = data.points[rows[:k]].astype(np.float64)
    centres[0] = data.points[rows[draw(data.weights[rows], 1, random)[0]]]

    grow = _grow_by_products if wide else _grow_by_blocks
    grow(data, rows, centres, random, pool, monitor)
    return centres


def _grow_by_blocks(
    data: Data,
    rows: Indices,
    centres: Floats,
    random: np.random.Generator,
    pool: ThreadPool,
    monitor: Monitor,
) -> None:
    """Choose all centres but the first from those rows, one after another."""
    k, columns = centres.shape
    blocks, _, weights = in_blocks(data, rows, pool)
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


def _grow_by_products(
    data: Data,
    rows: Indices,
    centres: Floats,
    random: np.random.Generator,
    pool: ThreadPool,
    monitor: Monitor,
) -> None:
    """Like `_grow_by_blocks`, but the candidates for several centres share one matrix product."""
    products, spare = Products(data.points, pool), -len(rows) % LANES
    weights, rows = np.pad(data.weights[rows], (0, spare)), np.pad(rows, (0, spare))
    nearest = products.table(rows, centres[:1])[0].astype(np.float64)
    count = 1
    while count < len(centres) and not monitor.must_stop():
        chosen = np.empty(
            min(len(centres) - count, 3 + count // 6 * 3, _MOST_PER_PRODUCT), np.int32
        )
        drawn = rows[draw(weights * nearest, len(chosen) * _WIDE_TRIALS, random)]
        choose_centres(products.table(rows, data.points[drawn]), weights, nearest, chosen)
        centres[count : count + len(chosen)] = data.points[drawn[chosen]]
        count += len(chosen)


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
