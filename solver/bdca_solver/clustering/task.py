"""A clustering task: its input checked and prepared, and its answer put together."""

import math
import timeit
from functools import partial
from numbers import Integral
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bdca_solver.arrays import Floats, Indices, Points
from bdca_solver.clustering.data import Data, Nearest, read_only, two_nearest
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.wide.products import Products, is_wide
from bdca_solver.errors import InputError, TooFewPointsError
from bdca_solver.monitor import Monitor
from bdca_solver.results import Clustering, Notice

Init = Literal["kmeans++", "uniform"] | ArrayLike | None

_MOST_ROWS = 2**31 - 64
_NEGLIGIBLE_WORK_PER_S = 1e8
_BLOCK_VALUES = 1 << 16
_ORDINARY = 1e60
"""Sizes between this and its inverse can be squared and summed far within a double's range."""


class Assignment(NamedTuple):
    """Centres in the order of the answer, and what is nearest to every row."""

    centres: Floats
    order: Indices
    """(k,): the number that each centre had during the run."""
    nearest: Nearest


class Task:
    """`points` and `weights` cover all rows. A solver sees only `data`: the rows `counted`, which
    are those of positive weight.

    Weights, and with `rescale` points of extreme size, are divided by a power of two, which
    changes no digit. With `rescale`, which is for `auto`, float32 points are used where they lie.
    """

    def __init__(
        self,
        points: ArrayLike,
        k: int,
        init: Init,
        weights: ArrayLike | None,
        seed: int,
        *,
        rescale: bool,
    ) -> None:
        self.points = _matrix(points, "points", widen=not rescale)
        if len(self.points) > _MOST_ROWS:
            raise InputError(f"points has more than {_MOST_ROWS} rows")
        self.k = whole_number(k, "k", least=1)
        self.seed = whole_number(seed, "seed", least=0)
        self.weights, self.weight_unit = _weights(weights, len(self.points))
        self.mass = float(self.weights.sum())
        self.seeding = init if isinstance(init, str) else None
        self.start = self._given_start(init)

        unit = self._natural_unit()
        self.unit = unit if rescale else 1.0
        if self.unit != 1:
            self.points = np.divide(self.points, self.unit, dtype=np.float64)
            self.start = None if self.start is None else self.start / self.unit

        self._by_products = rescale and is_wide(self.points)
        self.counted = slice(None) if self.weights.all() else self.weights > 0
        self.data = Data(read_only(self.points[self.counted]), self.weights[self.counted])
        if (distinct := _distinct_rows(self.data.points, k)) < k:
            raise TooFewPointsError(self.k, distinct)

    def assign(self, centres: Floats, pool: ThreadPool) -> Assignment:
        """Label every row afresh, so that the answer rests on no bound and no running sum."""
        order = self.order_of(centres)
        centres = centres[order] + 0.0  # Turns −0.0 into 0.0.
        return Assignment(centres, order, self._two_nearest(self.points, centres, pool))

    def order_of(self, centres: Floats) -> Indices:
        """The centres' order in the answer: sorted, unless the caller gave centres."""
        order = np.lexsort(centres.T[::-1]) if self.start is None else np.arange(self.k)
        return order.astype(np.int32)

    def closing_seconds(self, pool: ThreadPool, time_limit_s: float) -> float:
        """How long `assign` and `answer` will take, timed on some rows. 0 if it is negligible."""
        count, row_work = len(self.points), self.k * (self.points.shape[1] + 4)
        if count * row_work < _NEGLIGIBLE_WORK_PER_S * time_limit_s:
            return 0.0
        if self._by_products:
            # More rows, because preparing the centres takes as long as some hundred rows do.
            rows, trials, margin = min(count, max(2048, count // 32)), 2, 1.2
        else:
            rows, trials, margin = min(count, max(1024, 10_000_000 // row_work)), 3, 2
        centres = self.points[-self.k :].astype(np.float64)
        centres = centres[centres[:, 0].argsort()]  # As in an answer, which is the slowest order.
        trial = partial(self._two_nearest, self.points[:rows], centres, pool)
        # The quickest trial counts: the first also starts threads, and any can be interrupted.
        return float(margin * min(timeit.repeat(trial, number=1, repeat=trials)) * count / rows)

    def answer(
        self,
        assignment: Assignment,
        monitor: Monitor,
        *,
        d_stationary: bool = False,
        warnings: tuple[Notice, ...] = (),
    ) -> Clustering:
        """The result, in the caller's units. `d_stationary` must have been shown exactly."""
        labels, squares = assignment.nearest.labels, assignment.nearest.squares
        sse = float((self.weights * squares).sum())
        sizes = np.bincount(labels, minlength=self.k).astype(np.int32)
        if empty := int((sizes == 0).sum()):
            detail = f"{empty} of the {self.k} centroids are nearest to no point."
            warnings += (Notice("empty_clusters", detail),)
        distances = np.sqrt(squares, out=squares)
        distances *= self.unit
        return Clustering(
            centroids=assignment.centres * self.unit,
            labels=labels,
            distances=distances,
            sizes=sizes,
            sse=sse * self.unit * self.unit * self.weight_unit,
            objective=sse / self.mass * self.unit * self.unit,
            seed=self.seed,
            d_stationary=d_stationary,
            optimal=d_stationary and (self.k == 1 or not distances[self.counted].any()),
            warnings=warnings,
            stop_reason=monitor.stop_reason,
            iterations=monitor.iterations,
            poll_moves=monitor.poll_moves,
            seconds=monitor.seconds,
        )

    def _two_nearest(self, points: Points, centres: Floats, pool: ThreadPool) -> Nearest:
        if self._by_products:
            return Products(points, pool).two_nearest(centres)
        return two_nearest(points, centres, pool)

    def _given_start(self, init: Init) -> Floats | None:
        if init is None or isinstance(init, str):
            if init not in (None, "kmeans++", "uniform"):
                raise InputError(f"init must be 'kmeans++', 'uniform' or centres, not {init!r}")
            return None
        start, shape = _matrix(init, "init").copy(), (self.k, self.points.shape[1])
        if start.shape != shape:
            raise InputError(f"init must have shape {shape}, not {start.shape}")
        return start

    def _natural_unit(self) -> float:
        """1, or a power of two near the points' extent if its square is near a double's limits.

        Refuses values that are not finite, and those whose sum of squares could overflow.
        """
        arrays = {"points": self.points} | ({} if self.start is None else {"init": self.start})
        size = max(_largest(array, name) for name, array in arrays.items())
        ordinary = size < _ORDINARY and self.weight_unit < _ORDINARY
        if ordinary and np.ptp(self.points[:16].astype(np.float64), axis=0).max() > 1 / _ORDINARY:
            return 1.0
        lows = np.min([array.min(axis=0) for array in arrays.values()], axis=0)
        highs = np.max([array.max(axis=0) for array in arrays.values()], axis=0)
        with np.errstate(over="ignore"):
            extents = highs.astype(np.float64) - lows
            bound = float((extents**2).sum()) * self.mass * max(self.weight_unit, 1.0)
        if not math.isfinite(bound):
            raise InputError("the sum of squared distances would overflow: rescale the data")
        if ordinary and extents.max() > 1 / _ORDINARY:
            return 1.0
        # A column that is constant and huge must stay finite.
        return _power_of_two(max(extents.max(), size * 1e-300)) if extents.any() else 1.0


def _largest(array: Points, name: str) -> float:
    """The greatest magnitude. Each block is read twice while it is in the cache."""
    largest, step = 0.0, 1 + _BLOCK_VALUES // array.shape[1]
    for first in range(0, len(array), step):
        block = array[first : first + step]
        if not math.isfinite(size := max(float(block.max()), -float(block.min()))):
            row, column = np.argwhere(~np.isfinite(block))[0]
            raise InputError(f"{name}[{first + row}, {column}] is {block[row, column]}")
        largest = max(largest, size)
    return largest


def _power_of_two(value: float) -> float:
    """The greatest power of two that does not exceed the value."""
    return math.ldexp(0.5, math.frexp(value)[1])


def whole_number(value: int, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def _numbers(values: ArrayLike, name: str, *, widen: bool = True) -> NDArray[Any]:
    """A contiguous array of float64; or, without `widen`, of float32 if that holds its type."""
    try:
        if np.ma.is_masked(values):
            raise TypeError("some are masked")
        array = np.asarray(values)
        if array.dtype.kind in "cmMSU":
            raise TypeError(f"its type is {array.dtype}")
        single = not widen and np.can_cast(array.dtype, np.float32)
        return np.asarray(array, np.float32 if single else np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from error


def _matrix(values: ArrayLike, name: str, *, widen: bool = True) -> NDArray[Any]:
    """An array of shape (n, d). A flat list stands for one column."""
    array = _numbers(values, name, widen=widen)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{name} must have rows and columns, not shape {array.shape}")
    return np.require(array.reshape(len(array), -1), requirements="A")


def _weights(values: ArrayLike | None, count: int) -> tuple[Floats, float]:
    """Weights of at most 2, and the power of two that they were divided by."""
    if values is None:
        return np.ones(count), 1.0
    weights = _numbers(values, "weights")
    if weights.shape != (count,):
        raise InputError(f"weights must have shape {(count,)}, not {weights.shape}")
    if not (weights.min() >= 0 and 0 < weights.max() < math.inf):
        raise InputError("weights must be finite, not negative, and not all zero")
    unit = _power_of_two(weights.max())
    return weights / unit, unit


def _distinct_rows(points: Points, enough: int) -> int:
    """The number of distinct rows. Counting stops at `enough`, so it seldom reads many rows."""
    row = np.dtype((np.void, points.shape[1] * points.itemsize))
    found, first, step = np.empty(0, row), 0, 2 * enough
    while len(found) < enough and first < len(points):
        rows = (points[first : first + step] + 0.0).view(row).ravel()
        found = np.unique(np.concatenate([found, rows]))
        first, step = first + step, min(4 * step, max(step, 2**22 // points.shape[1]))
    return len(found)
