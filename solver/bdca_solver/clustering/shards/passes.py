"""All that is done where a shard lies. Each result's bits depend on the shard and the arguments."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bdca_solver.arrays import Counters, Floats, Indices, Points
from bdca_solver.clustering.dense import DenseRows, NarrowRows, WideRows, is_wide
from bdca_solver.clustering.inputs import as_numbers, magnitude, require_directions
from bdca_solver.clustering.shards.bounds import Bounds, Memo, loosen, renew
from bdca_solver.clustering.shards.runner import Recipe
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.units import Units
from bdca_solver.compiler import kernel
from bdca_solver.directions import unit_rows
from bdca_solver.errors import InputError, RowError
from bdca_solver.options import Metric

_BLOCK_ROWS = 1 << 15
"""Rows are labelled so many at a time, which bounds the memory that a pass needs."""


class Shard(NamedTuple):
    number: int
    points: Points
    """Under cosine, unit vectors."""
    weights: Floats | None
    memo: Memo

    @property
    def nbytes(self) -> int:
        weights = 0 if self.weights is None else self.weights.nbytes
        return self.points.nbytes + weights + sys.getsizeof(self.memo)


class Frame(NamedTuple):
    """The powers of two that points and weights are divided by."""

    length: float = 1.0
    weight: float = 1.0


class Survey(NamedTuple):
    rows: int
    columns: int
    counted: int
    """How many rows have a positive weight."""
    heaviest: float
    mass: float
    """In units of `heaviest`."""


class Question(NamedTuple):
    """What a round asks of each shard."""

    centres: Floats
    order: Indices
    """The centres' order in an answer. A row between two belongs to the earlier one in it."""
    planes: Floats | None = None
    """With these, only the rows beyond them are summed, as in `DenseRows.sums`."""


class Tally(NamedTuple):
    """What rows add up to at some centres. Tallies of shards are added field by field."""

    sums: Floats
    """Shape (k, d + 1): Σ w (a − centre) and then Σ w, over the rows a of each cluster."""
    sizes: Counters
    sses: Floats
    """Each cluster's weighted sum of squares."""
    ties: int
    """Rows of positive weight that have two nearest centres, and lie on neither."""


class Chances(NamedTuple):
    """A row is drawn with the chance `even` + w · (`by_weight` + `by_square` · its square)."""

    seed: int
    even: float
    by_weight: float
    by_square: float = 0.0
    centres: Floats | None = None
    """Those from which the squares are measured."""
    most: float = np.inf
    """No shard is expected to give more rows."""


def load(metric: Metric, numbered: tuple[int, Recipe]) -> Shard:
    number, recipe = numbered
    given, given_weights = recipe()
    points = _checked_points(given, metric)
    memo = Memo(0 if is_wide(points) else len(points))
    if given_weights is None:
        return Shard(number, points, None, memo)
    weights = as_numbers(given_weights, "weights")
    if weights.shape != (len(points),):
        raise InputError(f"a shard of {len(points)} rows has weights of shape {weights.shape}")
    if not (is_fit := (weights >= 0) & (weights < np.inf)).all():
        row = int(is_fit.argmin())
        raise RowError("weights", row, None, f"is {weights[row]}, but must be finite, not negative")
    return Shard(number, points, weights, memo)


def survey(shard: Shard) -> Survey:
    (rows, columns), weights = shard.points.shape, shard.weights
    if weights is None or not rows:
        return Survey(rows, columns, rows, float(rows > 0), rows)
    heaviest = float(weights.max())
    mass = float((weights / (heaviest or 1)).sum())
    return Survey(rows, columns, int(np.count_nonzero(weights)), heaviest, mass)


def draw(frame: Frame, chances: Chances, shard: Shard) -> tuple[Points, Floats]:
    """Some rows as they are, with weights in the frame that let them stand for all."""
    shares = [np.empty(0)]
    for _, rows in _blocks(shard, frame):
        rate: float | Floats = chances.by_weight
        if chances.centres is not None:
            rate = rate + chances.by_square * rows.two_nearest(chances.centres).squares
        with np.errstate(over="ignore", invalid="ignore"):
            shares.append(np.fmin(chances.even + rows.weights * rate, rows.weights > 0))
    share = np.concatenate(shares)
    share *= min(1.0, chances.most / max(float(share.sum()), 1.0))
    drawn = np.random.default_rng([chances.seed, shard.number, 1]).random(len(share)) < share
    weights = 1.0 if shard.weights is None else shard.weights[drawn]
    return shard.points[drawn], weights / frame.weight / share[drawn]


def distinct(frame: Frame, count: int, shard: Shard) -> tuple[Points, Floats]:
    """That many distinct rows of positive weight, or all that there are, with their weights."""
    weights = np.ones(len(shard.points)) if shard.weights is None else shard.weights
    counted = np.flatnonzero(weights / frame.weight)
    _, firsts = np.unique(shard.points[counted] + 0.0, axis=0, return_index=True)
    rows = counted[firsts[:count]]
    return shard.points[rows], weights[rows] / frame.weight


def tally(frame: Frame, question: Question, shard: Shard) -> Tally:
    centres, order, planes = question
    k, columns = centres.shape
    sums, sizes, sses, ties = np.zeros((k, columns + 1)), np.zeros(k, np.int64), np.zeros(k), 0
    bounds, moves = shard.memo.take(centres)
    for place, rows in _blocks(shard, frame):
        if is_wide(shard.points):
            found, _, squares, second_squares = rows.two_nearest(centres[order])
            labels, tied = order[found], _ties(rows.weights, squares, second_squares)
        else:
            own = bounds._replace(labels=bounds.labels[place], floors=bounds.floors[place])
            squares, tied = _relabel(rows, own, moves, order)
            labels = own.labels
        sums += rows.sums(labels, centres, planes)
        _add_squares(labels, rows.weights, squares, sizes, sses)
        ties += tied
    shard.memo.put(bounds)
    return Tally(sums, sizes, sses, ties)


def assign(
    frame: Frame, metric: Metric, centres: Floats, points: ArrayLike
) -> tuple[Indices, Floats]:
    """Labels and distances, by the very arithmetic of `tally`."""
    shard = Shard(0, _checked_points(points, metric), None, Memo())
    found = [rows.two_nearest(centres) for _, rows in _blocks(shard, frame)]
    labels = np.concatenate([np.empty(0, np.int32), *(each.labels for each in found)])
    squares = np.concatenate([np.empty(0), *(each.squares for each in found)])
    return labels, np.sqrt(squares) * frame.length


def _relabel(rows: DenseRows, bounds: Bounds, moves: Floats, order: Indices) -> tuple[Floats, int]:
    """Bring the bounds' labels up to date. Returns the rows' squares, and how many are tied."""
    points, weights = rows.dense()
    squares, doubtful = np.empty(len(points)), np.empty(len(points), np.int32)
    doubtful = doubtful[: loosen(points, bounds, moves, squares, doubtful)]
    found, second_squares, ties = np.empty(0, np.int32), np.empty(0), 0
    if len(doubtful):
        some = NarrowRows(points.take(doubtful, axis=0), weights[doubtful], ThreadPool(1))
        found, _, first_squares, second_squares = some.two_nearest(bounds.centres[order])
        ties = _ties(some.weights, first_squares, second_squares)
    renew(points, bounds, doubtful, order[found], second_squares, squares)
    return squares, ties


def _ties(weights: Floats, squares: Floats, second_squares: Floats) -> int:
    return int(np.count_nonzero((squares == second_squares) & (squares > 0) & (weights > 0)))


@kernel
def _add_squares(
    labels: Indices, weights: Floats, squares: Floats, sizes: Counters, sses: Floats
) -> None:
    for row in range(len(labels)):
        label = np.uint32(labels[row])
        sizes[label] += 1
        sses[label] += weights[row] * squares[row]


def _checked_points(given: ArrayLike, metric: Metric) -> Points:
    if sparse.issparse(given):
        raise InputError("sparse data cannot be used with shards")
    points = as_numbers(given, "points", widen=False)
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or (len(points) and not points.size):
        raise InputError(f"points must have rows and columns, but a shard has shape {points.shape}")
    if not len(points):
        return points
    if metric == "cosine":
        require_directions(points, "points")
        return np.asarray(unit_rows(points))
    magnitude(points, "points")
    return points if points.flags.aligned else points.copy()


def _blocks(shard: Shard, frame: Frame) -> Iterator[tuple[slice, DenseRows]]:
    """Pieces of about equal size. Threads work on different shards, so each piece gets one."""
    count = len(shard.points)
    pieces, kind = -(-count // _BLOCK_ROWS), WideRows if is_wide(shard.points) else NarrowRows
    for piece in range(pieces):
        rows = slice(count * piece // pieces, count * (piece + 1) // pieces)
        points = shard.points[rows]
        if frame.length != 1:
            points = Units(frame.length).inward(points)
        weights = np.ones(len(points)) if shard.weights is None else shard.weights[rows]
        yield rows, kind(points, weights / frame.weight, ThreadPool(1))
