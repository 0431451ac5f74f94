"""Greedy k-means++ over blocks of points."""

import math

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.data import Data, aligned
from bdca_solver.clustering.kernels.lanes import LANES, lesser, load, store, total
from bdca_solver.clustering.narrow.blocks import in_blocks
from bdca_solver.clustering.narrow.distances import squared_distances
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.compiler import inlined, kernel
from bdca_solver.monitor import Monitor

_WORK_PER_CALL = 100_000_000


@inlined
def _draw(weights: Floats, nearest: Floats, running: Floats, chance: float) -> int:
    """The slot at which the running sum of weight times squared distance passes its share."""
    goal = chance * running[-1]
    low, high = 0, len(running) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if running[middle] <= goal else (low, middle)
    goal -= running[low - 1] if low else 0.0
    chosen = low * LANES
    for slot in range(low * LANES, (low + 1) * LANES):
        if goal >= 0 and weights[slot] * nearest[slot] > 0:
            chosen = slot
            goal -= weights[slot] * nearest[slot]
    return chosen


@kernel
def add_centres(
    first: int,
    last: int,
    blocks: Floats,
    weights: Floats,
    chances: Floats,
    centres: Floats,
    nearest: Floats,
    running: Floats,
    candidates: Floats,
    remainders: Floats,
) -> None:
    """Choose those centres, each the best of as many candidates as `chances` has columns.

    `nearest` holds each slot's squared distance to the centres before `first - 1`. The last three
    arrays are scratch: one value a block, a point a candidate, and 32 values a candidate.
    """
    for centre in range(first, last):
        potential = 0.0
        for block in range(len(blocks)):
            squares = squared_distances(blocks, block, centres, centre - 1)
            squares = lesser(load(nearest, block), squares)
            store(nearest, block, squares)
            potential += total(squares * load(weights, block))
            running[block] = potential

        for candidate in range(len(candidates)):
            slot = _draw(weights, nearest, running, chances[centre, candidate])
            for column in range(centres.shape[1]):
                candidates[candidate, column] = blocks[slot // LANES, column, slot % LANES]
            for lane in range(LANES):
                remainders[candidate, lane] = 0.0
        for block in range(len(blocks)):
            known, block_weights = load(nearest, block), load(weights, block)
            for candidate in range(len(candidates)):
                squares = lesser(known, squared_distances(blocks, block, candidates, candidate))
                store(remainders, candidate, load(remainders, candidate) + squares * block_weights)

        lowest, best = np.inf, 0
        for candidate in range(len(candidates)):
            remainder = total(load(remainders, candidate))
            if remainder < lowest:
                lowest, best = remainder, candidate
        for column in range(centres.shape[1]):
            centres[centre, column] = candidates[best, column]


def add_seeds(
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
