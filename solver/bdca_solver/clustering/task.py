"""A clustering task: its input checked and prepared, and its answer put together."""

import math
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bdca_solver.arrays import Counters, Flags, Floats, Indices, Points, Sparse
from bdca_solver.clustering.centres import Centres, bounding_box, sorted_order, squares_from
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.dense import NarrowRows, dense_rows
from bdca_solver.clustering.inputs import as_matrix, as_numbers, magnitude, require_directions
from bdca_solver.clustering.rows import Rows
from bdca_solver.clustering.sparse.rows import SparseRows
from bdca_solver.clustering.sphere import UnitRows
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.units import Units
from bdca_solver.directions import unit_rows
from bdca_solver.errors import InputError, TooFewPointsError
from bdca_solver.monitor import Monitor
from bdca_solver.options import Metric, Seeding, whole_number
from bdca_solver.results import Clustering, Notice

Init = Seeding | ArrayLike | None

OVERFLOW = "the sum of squared distances would overflow: rescale the data"
UNFIT_WEIGHTS = "weights must be finite, not negative, and not all zero"

_MOST_ROWS = 2**31 - 64
_NEGLIGIBLE_WORK_PER_S = 1e8
_ORDINARY = 1e60
"""Sizes between this and its inverse can be squared and summed far within a double's range."""


class FinalLabels(NamedTuple):
    """Centres in the order of the answer, and what is nearest to every row."""

    centres: Centres
    order: Indices
    """(k,): the number that each centre had during the run."""
    nearest: Nearest


class Task:
    """A solver sees only `rows`: those of `all_rows` that are `counted`, for their positive weight.

    Weights are divided by a power of two, which changes no digit, and so are points of extreme
    size. For the `published` algorithms, points keep their size, and are made double precision.
    """

    def __init__(
        self,
        points: ArrayLike,
        k: int,
        init: Init,
        weights: ArrayLike | None,
        seed: int,
        pool: ThreadPool,
        *,
        metric: Metric = "euclidean",
        published: bool = False,
    ) -> None:
        matrix = as_matrix(points, "points", widen=published)
        if matrix.shape[0] > _MOST_ROWS:
            raise InputError(f"points has more than {_MOST_ROWS} rows")
        self.k = whole_number(k, "k", least=1)
        self.seed = whole_number(seed, "seed", least=0)
        self.pool = pool
        self.weights, self.weight_unit = _weights(weights, matrix.shape[0])
        self.mass = float(self.weights.sum())
        self.is_sparse = not isinstance(matrix, np.ndarray)
        self.all_rows = _rows(matrix, self.weights, pool, metric, published=published)
        self.seeding = init if isinstance(init, str) else None
        self.start = self._given_start(init)

        unit = self._natural_unit()
        self.units = Units(1.0 if published or self.all_rows.on_sphere else unit)
        if isinstance(self.all_rows, SparseRows):
            is_used = self.all_rows.column_counts > 0
            if (start := self.start) is not None:
                is_used[start.indices] = True
            self.units = self.units.keeping(is_used)
        if self.units.length != 1 or self.units.columns is not None:
            self.all_rows = self.all_rows.converted(self.units)
            self.start = None if self.start is None else self.units.inward(self.start)

        self.counted = slice(None) if self.weights.all() else self.weights > 0
        self.rows = self.all_rows.take(self.counted)
        if (distinct := self.rows.count_distinct(self.k)) < self.k:
            raise TooFewPointsError(self.k, distinct)

    def label(self, centres: Centres) -> FinalLabels:
        """Label every row afresh, so that the answer rests on no bound and no running sum."""
        order = self.order_of(centres)
        centres = centres[order]
        if not self.is_sparse:
            centres += 0.0  # Turns −0.0 into 0.0.
        return FinalLabels(centres, order, self.all_rows.two_nearest(centres))

    def order_of(self, centres: Centres) -> Indices:
        """The centres' order in the answer: sorted, unless the caller gave centres."""
        return sorted_order(centres) if self.start is None else np.arange(self.k, dtype=np.int32)

    def closing_seconds(self, time_limit_s: float) -> float:
        """How long `label` and `answer` will take. 0 if it is negligible beside the limit."""
        rows = self.all_rows
        if self.k * (rows.values + 4 * rows.shape[0]) < _NEGLIGIBLE_WORK_PER_S * time_limit_s:
            return 0.0
        return self.all_rows.labelling_seconds(self.k)

    def answer(
        self,
        final: FinalLabels,
        monitor: Monitor,
        *,
        d_stationary: bool = False,
        warnings: tuple[Notice, ...] = (),
        outliers: Flags | None = None,
    ) -> Clustering:
        """The result, in the caller's units. `d_stationary` must have been shown exactly."""
        labels, squares = final.nearest.labels, final.nearest.squares
        weights = self.weights if outliers is None else self.weights * ~outliers
        sse = float((weights * squares).sum())
        sizes = np.bincount(labels, minlength=self.k).astype(np.int32)
        distances = np.sqrt(squares, out=squares)
        unit = self.units.length
        distances *= unit
        is_convex = self.k == 1 and outliers is None
        return Clustering(
            centroids=self.units.outward(final.centres),
            labels=labels,
            distances=distances,
            sizes=sizes,
            sse=sse * unit * unit * self.weight_unit,
            objective=sse / self.mass * unit * unit,
            seed=self.seed,
            d_stationary=d_stationary,
            optimal=d_stationary and (is_convex or not distances.any(where=weights > 0)),
            outliers=outliers,
            warnings=warnings + empty_clusters(sizes),
            stop_reason=monitor.stop_reason,
            iterations=monitor.iterations,
            poll_moves=monitor.poll_moves,
            seconds=monitor.seconds,
        )

    def _given_start(self, init: Init) -> Centres | None:
        if init is None or isinstance(init, str):
            if init not in (None, *get_args(Seeding)):
                raise InputError(f"init must be 'kmeans++', 'uniform' or centres, not {init!r}")
            return None
        start, shape = as_matrix(init, "init"), (self.k, self.all_rows.shape[1])
        if start.shape != shape:
            raise InputError(f"init must have shape {shape}, not {start.shape}")
        if self.all_rows.on_sphere:
            require_directions(start, "init")
            start = unit_rows(start)
        if self.is_sparse:
            return sparse.csr_array(start, dtype=np.float64, copy=True)
        return np.array(start if isinstance(start, np.ndarray) else start.toarray(), np.float64)

    def _natural_unit(self) -> float:
        """1, or a power of two near the points' extent if its square is near a double's limits.

        Refuses values that are not finite, and those whose sum of squares could overflow.
        """
        rows, start = self.all_rows, self.start
        size = max(rows.magnitude(), 0.0 if start is None else magnitude(start, "init"))
        ordinary = size < _ORDINARY and self.weight_unit < _ORDINARY
        if ordinary and squares_from(rows.fetch(slice(16)), 0).max() > _ORDINARY**-2:
            return 1.0
        with np.errstate(over="ignore"):
            extents = np.ptp(
                rows.box() if start is None else np.vstack([rows.box(), bounding_box(start)]),
                axis=0,
            )
            bound = float((extents**2).sum()) * self.mass * max(self.weight_unit, 1.0)
        if not math.isfinite(bound):
            raise InputError(OVERFLOW)
        if ordinary and extents.max() > 1 / _ORDINARY:
            return 1.0
        # A column that is constant and huge must stay finite.
        return power_of_two(max(extents.max(), size * 1e-300)) if extents.any() else 1.0


def empty_clusters(sizes: Indices | Counters) -> tuple[Notice, ...]:
    """The warning about them, if there are any."""
    empty = int((sizes == 0).sum())
    detail = f"{empty} of the {len(sizes)} centroids are nearest to no point."
    return (Notice("empty_clusters", detail),) if empty else ()


def _rows(
    matrix: Points | Sparse, weights: Floats, pool: ThreadPool, metric: Metric, *, published: bool
) -> Rows:
    if isinstance(matrix, np.ndarray):
        if metric == "cosine":
            return UnitRows.of(matrix, weights, pool)
        return (NarrowRows if published else dense_rows)(matrix, weights, pool)
    if metric == "cosine":
        require_directions(matrix, "points")
        matrix = unit_rows(matrix)
    return SparseRows(matrix, weights, pool, on_sphere=metric == "cosine")


def power_of_two(value: float) -> float:
    """The greatest power of two that does not exceed the value."""
    return math.ldexp(0.5, math.frexp(value)[1])


def _weights(values: ArrayLike | None, count: int) -> tuple[Floats, float]:
    """Weights of at most 2, and the power of two that they were divided by."""
    if values is None:
        return np.ones(count), 1.0
    weights = as_numbers(values, "weights")
    if weights.shape != (count,):
        raise InputError(f"weights must have shape {(count,)}, not {weights.shape}")
    if not (weights.min() >= 0 and 0 < weights.max() < math.inf):
        raise InputError(UNFIT_WEIGHTS)
    unit = power_of_two(weights.max())
    return weights / unit, unit
