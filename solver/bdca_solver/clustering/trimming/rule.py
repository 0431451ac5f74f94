"""Which rows are outliers, and seeds that keep away from them."""

import math

import numpy as np

from bdca_solver.arrays import Flags, Floats
from bdca_solver.clustering.centres import Centres
from bdca_solver.clustering.data import NO_WEIGHT
from bdca_solver.clustering.rows import Rows
from bdca_solver.monitor import Monitor

MOST_IDLE_ROUNDS = 3
"""Unequal weights or equal rows can trade places at the cut-off for ever, without a gain."""

_LEAST_SEEDING_ROWS, _SEEDING_ROWS_PER_CENTRE = 4096, 32
_LEAST_LANDMARKS, _LANDMARKS_PER_CENTRE = 32, 2


def farthest(squares: Floats, count: int) -> Flags:
    """Exactly `count` rows, and at least one. Of equally far rows, it takes the later."""
    cutoff = np.partition(squares, -count)[-count]
    flags: Flags = squares >= cutoff
    if surplus := np.count_nonzero(flags) - count:
        flags[np.flatnonzero(squares == cutoff)[:surplus]] = False
    return flags


def without(weights: Floats, outliers: Flags) -> Floats:
    """The weights under which those rows move no centre."""
    return np.where(outliers, NO_WEIGHT, weights)


def count_in_sample(count: int, rows: int, size: int) -> int:
    """How many of `size` rows to trim, so that hardly any of the `count` outliers is left in."""
    expected = count * size / rows
    margin = 4 * math.sqrt(expected * (1 - size / rows)) + (size < rows)
    return min(count, math.ceil(expected + margin))


def robust_seeds(
    rows: Rows, count: int, k: int, random: np.random.Generator, monitor: Monitor
) -> Centres:
    """The usual seeds, from a sample without its `count` loneliest rows' share.

    k-means++ prefers far rows, and a centre that stands on one hides it from trimming. A row is
    lonely if it lies far from some random rows: from the second nearest, as it may be one itself.
    """
    total = rows.shape[0]
    size = min(total, max(_LEAST_SEEDING_ROWS, _SEEDING_ROWS_PER_CENTRE * k))
    sample = rows.take(random.choice(total, size, replace=False).astype(np.int32))
    landmarks = sample.fetch(slice(max(_LEAST_LANDMARKS, _LANDMARKS_PER_CENTRE * k)))
    loneliness = sample.two_nearest(landmarks).second_squares
    lonely = farthest(loneliness, count_in_sample(count, total, size))
    return sample.take(~lonely).seeds(k, random, monitor)
