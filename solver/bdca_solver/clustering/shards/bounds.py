"""Bounds that spare a round most distances on narrow rows (Hamerly 2010), and change no bit.

A row keeps its label without a search only if its centre is clearly the nearest. Its square is
measured by one loop whether it was searched or not. So a shard that has lost its bounds, because it
was read again, gives the same labels and squares as one that has them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices, Points
from bdca_solver.compiler import inlined, kernel

_REACH = 2.5
"""A cluster's rivals are the centres within this many times its radius."""
_SLACK, _TINY = 1e-10, 1e-150
"""More than a distance loses to rounding, as a share; and to squares that underflow."""
_LEAST_ROWS_PER_CENTRE = 16
"""With fewer, it would cost more to find each cluster's rivals than they save."""


class Bounds(NamedTuple):
    """Of all rows of one shard, at these centres."""

    centres: Floats
    labels: Indices
    floors: Floats
    """No other centre is nearer to the row than this."""
    radii: Floats
    """(k,): the distance of each cluster's farthest row, or −1 if it has none."""


class Memo:
    """Holds a shard's bounds between rounds. A copy of the shard starts without them."""

    def __init__(self, rows: int = 0) -> None:
        self._rows = rows
        self._held: list[Bounds] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._rows,)

    def __sizeof__(self) -> int:
        return 12 * self._rows

    def take(self, centres: Floats) -> tuple[Bounds, Floats]:
        """The bounds, and how to `loosen` them for those centres. A task run twice gets none."""
        k, rows = len(centres), self._rows
        moves, radii = np.zeros((k, 2)), np.full(k, -1.0)
        try:
            last = self._held.pop()
        except IndexError:
            return Bounds(centres, np.zeros(rows, np.int32), np.zeros(rows), radii), moves
        if rows >= _LEAST_ROWS_PER_CENTRE * k:
            with np.errstate(over="ignore"):
                _fill_moves(
                    centres, np.linalg.norm(centres - last.centres, axis=1), last.radii, moves
                )
        return last._replace(centres=centres, radii=radii), moves

    def put(self, bounds: Bounds) -> None:
        self._held[:] = [bounds]


@inlined
def _square(points: Points, row: int, centres: Floats, centre: int) -> float:
    """Four sums, so that each addition need not wait for the last."""
    at, to, columns = np.uint32(row), np.uint32(centre), points.shape[1]
    first = second = third = fourth = 0.0
    for step in range(columns // 4):
        column = np.uint64(4 * step)
        first += (points[at, column] - centres[to, column]) ** 2
        second += (points[at, column + np.uint64(1)] - centres[to, column + np.uint64(1)]) ** 2
        third += (points[at, column + np.uint64(2)] - centres[to, column + np.uint64(2)]) ** 2
        fourth += (points[at, column + np.uint64(3)] - centres[to, column + np.uint64(3)]) ** 2
    for rest in range(columns - columns % 4, columns):
        first += (points[at, np.uint32(rest)] - centres[to, np.uint32(rest)]) ** 2
    return (first + second) + (third + fourth)


@kernel
def _fill_moves(centres: Floats, drifts: Floats, radii: Floats, moves: Floats) -> None:
    """For each cluster: the most that a rival has moved, and how near any other centre can be."""
    for centre in range(len(centres)):
        if radii[centre] >= 0:
            reach, most = _REACH * radii[centre], 0.0
            for other in range(len(centres)):
                counts = other != centre and drifts[other] > most
                if counts and _square(centres, other, centres, centre) <= reach * reach:
                    most = drifts[other]
            moves[centre, 0], moves[centre, 1] = most * (1 + _SLACK), reach * (1 - _SLACK)


@kernel
def loosen(
    points: Points, bounds: Bounds, moves: Floats, squares: Floats, doubtful: Indices
) -> int:
    """Measure each row against its last centre. Lists those that need a search, and counts them."""
    centres, labels, floors, _ = bounds
    count = 0
    for row in range(len(points)):
        label = np.uint32(labels[row])
        squares[row] = _square(points, row, centres, labels[row])
        distance = math.sqrt(squares[row]) * (1 + _SLACK) + _TINY
        floor = min(floors[row], 1 / _TINY) * (1 - _SLACK) - moves[label, 0]
        floors[row] = min(floor, moves[label, 1] - distance) - _TINY
        doubtful[count] = row
        count += not distance < floors[row]
    return count


@kernel
def renew(
    points: Points,
    bounds: Bounds,
    doubtful: Indices,
    found: Indices,
    second_squares: Floats,
    squares: Floats,
) -> None:
    """Take in what the search has found for those rows."""
    centres, labels, floors, radii = bounds
    for at in range(len(doubtful)):
        row = doubtful[at]
        floors[row] = math.sqrt(second_squares[at])
        if found[at] != labels[row]:
            labels[row] = found[at]
            squares[row] = _square(points, row, centres, found[at])
    for row in range(len(points)):
        label = np.uint32(labels[row])
        if squares[row] > radii[label] * abs(radii[label]):
            radii[label] = math.sqrt(squares[row])
