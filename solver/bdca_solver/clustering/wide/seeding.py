"""Greedy k-means++, for candidates whose distances a product gives."""

import numpy as np

from bdca_solver.arrays import Floats, Indices, Singles
from bdca_solver.clustering.data import Data
from bdca_solver.clustering.kernels.lanes import LANES, filled, lesser, load, store, total
from bdca_solver.clustering.rows import draw
from bdca_solver.clustering.wide.products import Products
from bdca_solver.compiler import kernel
from bdca_solver.monitor import Monitor

_TRIALS, _MOST_PER_PRODUCT = 4, 48


@kernel
def choose_centres(table: Singles, weights: Floats, nearest: Floats, chosen: Indices) -> None:
    """Cut the candidates into as many runs as `chosen` is long, and choose the best of each.

    `table` has a row of squared distances to the points for each candidate. `nearest` holds each
    point's least one to the centres so far, and is kept up to date.
    """
    trials, blocks = len(table) // len(chosen), len(nearest) // LANES
    for run in range(len(chosen)):
        lowest, best = np.inf, run * trials
        for candidate in range(run * trials, (run + 1) * trials):
            remainder = filled(0.0)
            for block in range(blocks):
                squares = lesser(load(nearest, block), load(table, candidate * blocks + block))
                remainder = remainder + squares * load(weights, block)
            if total(remainder) < lowest:
                lowest, best = total(remainder), candidate
        chosen[run] = best
        for block in range(blocks):
            store(nearest, block, lesser(load(nearest, block), load(table, best * blocks + block)))


def add_seeds(
    data: Data,
    rows: Indices,
    centres: Floats,
    random: np.random.Generator,
    products: Products,
    monitor: Monitor,
) -> None:
    """Choose all centres but the first from those rows. Several share one matrix product."""
    spare = -len(rows) % LANES
    weights, rows = np.pad(data.weights[rows], (0, spare)), np.pad(rows, (0, spare))
    nearest = products.table(rows, centres[:1])[0].astype(np.float64)
    count = 1
    while count < len(centres) and not monitor.must_stop():
        chosen = np.empty(
            min(len(centres) - count, 3 + count // 6 * 3, _MOST_PER_PRODUCT), np.int32
        )
        drawn = rows[draw(weights * nearest, len(chosen) * _TRIALS, random)]
        choose_centres(products.table(rows, data.points[drawn]), weights, nearest, chosen)
        centres[count : count + len(chosen)] = data.points[drawn[chosen]]
        count += len(chosen)
