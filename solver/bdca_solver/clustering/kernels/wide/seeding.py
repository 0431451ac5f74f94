"""The greedy step of k-means++, for candidates whose distances a product has given."""

import numpy as np

from bdca_solver.arrays import Floats, Indices, Singles
from bdca_solver.clustering.kernels.lanes import LANES, filled, lesser, load, store, total
from bdca_solver.compiler import kernel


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
