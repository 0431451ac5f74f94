"""Children of two local minima, as in HG-means (Gribel and Vidal 2019)."""

import numpy as np

from bdca_solver.arrays import Floats

_LARGEST_BALL = 40
"""In centres of each parent. The more a ball holds, the less likely all of it is a gain."""


def crossover(receiver: Floats, donor: Floats, random: np.random.Generator) -> Floats:
    """The receiver's centres, but within one ball the donor's.

    Neighbouring centres fit each other, so they are inherited together. The ball lies about one
    of the donor's centres, and its radius is one at which both parents have equally many inside.
    """
    k = len(receiver)
    squares = ((np.concatenate([receiver, donor]) - donor[random.integers(k)]) ** 2).sum(axis=1)
    outward = squares.argsort(kind="stable")
    (matched,) = np.nonzero(np.where(outward < k, 1, -1).cumsum() == 0)
    small = max(1, int(matched.searchsorted(2 * _LARGEST_BALL)))
    inside = outward[: matched[random.integers(small)] + 1]
    child = receiver.copy()
    child[inside[inside < k]] = donor[inside[inside >= k] - k]
    return child
