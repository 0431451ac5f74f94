"""What a centre is, and the few things that the search does with an array of centres.

A centre is its cluster's weighted sum over a *divisor*. That is the cluster's mass, which gives the
mean; or, on the sphere, the sum's own length, which gives a unit vector. The price of every move
follows from `merger_cost` in both cases.

The centres of dense rows are a dense array, and those of sparse rows are sparse.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from bdca_solver.arrays import Floats, Indices
from bdca_solver.compiler import compilable, kernel
from bdca_solver.directions import has_direction, unit_rows

Centres = Any
"""Shape (k, d), in double precision: `Floats` or `Sparse`."""

_SORTED_VALUES = 8


@compilable
def merger_cost(first: float, second: float, square: float, on_sphere: bool) -> float:
    """What merging two clusters adds to the sum of squares (Ward), from their divisors.

    `square` is the squared distance between their centres. A row is a cluster whose divisor is its
    weight. With that negated, the result is minus the gain of taking the row out (Hartigan).
    """
    together = first + second
    if not on_sphere:
        return first / together * second * square if together > 0 else 0.0
    length = math.sqrt(max(together * together - first * second * square, 0.0))
    if together > 0:  # The same as below, without the difference of two large numbers.
        return 2 * first * second * square / (together + length)
    return 2 * (together - length)


@kernel
def _fill_costs(divisors: Floats, others: Indices, squares: Floats, on_sphere: bool) -> None:
    for at in range(len(squares)):
        squares[at] = merger_cost(divisors[at], divisors[others[at]], squares[at], on_sphere)


def merger_costs(divisors: Floats, others: Indices, squares: Floats, *, on_sphere: bool) -> Floats:
    """For each cluster and its other one, whose centre lies at that squared distance."""
    costs = squares.copy()
    _fill_costs(divisors, others, costs, on_sphere)
    return costs


def directions_of(sums: Floats, otherwise: Floats) -> Floats:
    """Unit vectors. Where a sum is zero, every direction is as good as that of `otherwise`."""
    return np.where(has_direction(sums)[:, None], unit_rows(sums), otherwise)


def bounding_box(centres: Centres) -> Floats:
    """Shape (2, d): each column's least and greatest value."""
    ends = centres.min(axis=0), centres.max(axis=0)
    return np.array([end.toarray() if sparse.issparse(end) else end for end in ends], np.float64)


def stacked(first: Centres, second: Centres) -> Centres:
    if isinstance(first, np.ndarray):
        return np.concatenate([first, second])
    return sparse.vstack([first, second], format="csr")


def replaced(centres: Centres, positions: Any, new: Centres) -> Centres:
    """A copy in which the centres at those positions are the rows of `new`."""
    if isinstance(centres, np.ndarray):
        changed = centres.copy()
        changed[positions] = new
        return changed
    k = centres.shape[0]
    sources = np.arange(k)
    sources[positions] = k + np.arange(new.shape[0])
    return stacked(centres, new)[sources]


def squares_from(centres: Centres, position: int) -> Floats:
    """Each centre's squared distance from one of them, roughly."""
    if isinstance(centres, np.ndarray):
        return np.asarray(((centres - centres[position]) ** 2).sum(axis=1))
    norms = centres.power(2).sum(axis=1)
    return np.asarray(norms + norms[position] - 2 * (centres @ centres[[position]].toarray()[0]))


def squares_between(first: Centres, second: Centres) -> Floats:
    """The squared distance from each of the first centres to its counterpart."""
    steps = first - second
    return np.asarray((steps * steps).sum(axis=1))


def sorted_order(centres: Centres) -> Indices:
    """By the first column, then the second, and so on."""
    if isinstance(centres, np.ndarray):
        return np.lexsort(centres.T[::-1]).astype(np.int32)

    def key(row: int) -> list[tuple[float, ...]]:
        """Where only one of two centres has a value, its sign decides."""
        start, end = centres.indptr[row : row + 2].tolist()
        some = slice(start, min(end, start + _SORTED_VALUES))
        pairs = zip(centres.indices[some].tolist(), centres.data[some].tolist(), strict=True)
        return [*((1, -at, value) if value > 0 else (-1, at, value) for at, value in pairs), (0,)]

    return np.array(sorted(range(centres.shape[0]), key=key), np.int32)
