"""Sorts the points so that those with the same two nearest centres stand together."""

import math

import numpy as np

from bdca_solver.arrays import Counters, Floats, Indices
from bdca_solver.clustering.data import Nearest
from bdca_solver.compiler import kernel

_RANK_BITS, _MARGIN_BITS = 14, 3


@kernel
def rank_along_path(centres: Floats, ranks: Indices) -> None:
    """Number the centres along a path that always goes on to the nearest one not yet visited."""
    for centre in range(len(centres)):
        ranks[centre] = -1
    here = 0
    for rank in range(len(centres)):
        ranks[here] = rank
        shortest, following = np.inf, here
        for centre in range(len(centres)):
            if ranks[centre] < 0:
                square = 0.0
                for column in range(centres.shape[1]):
                    square += (centres[centre, column] - centres[here, column]) ** 2
                    if square > shortest:
                        break
                if square <= shortest:
                    shortest, following = square, centre
        here = following


@kernel
def write_keys(first: int, last: int, ranks: Indices, found: Nearest, keys: Counters) -> None:
    """Keys that sort by cluster, by runner-up, and by how close the two are.

    The low 32 bits of a key are its row.
    """
    labels, runners_up, nearest, second = found
    levels, fold = (1 << _MARGIN_BITS) - 1, (1 << _RANK_BITS) - 1
    for row in range(first, last):
        ratio = nearest[row] / second[row] if nearest[row] < second[row] else 1.0
        key = (ranks[labels[row]] & fold) << _RANK_BITS | ranks[runners_up[row]] & fold
        key = key << _MARGIN_BITS | int(levels * math.sqrt(1 - ratio))
        keys[row] = key << 32 | row
