"""`Rows` for a dense array, which is used where it lies. Its shape chooses the kernels."""

import timeit
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices, Points
from bdca_solver.clustering.centres import bounding_box, merger_costs
from bdca_solver.clustering.data import Data, Nearest, read_only
from bdca_solver.clustering.inputs import magnitude
from bdca_solver.clustering.kernels.sums import add_rows, find_first_members, turn_planes
from bdca_solver.clustering.narrow import seeding as narrow_seeding
from bdca_solver.clustering.narrow.blocks import two_nearest
from bdca_solver.clustering.narrow.partition import TiledPartition
from bdca_solver.clustering.rows import Budget, Partition, Prices, Rows, Tuning, draw
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.units import Units
from bdca_solver.clustering.wide import seeding as wide_seeding
from bdca_solver.clustering.wide.partition import ShortlistPartition
from bdca_solver.clustering.wide.products import Products
from bdca_solver.feasibility import count_distinct
from bdca_solver.monitor import Monitor

_LEAST_WIDE_COLUMNS, _LEAST_WIDE_VALUES = 64, 250_000
_LEAST_SEEDING_ROWS = 4096
_SPLIT_PASSES = 4


def dense_rows(points: Points, weights: Floats, pool: ThreadPool) -> "DenseRows":
    return (WideRows if is_wide(points) else NarrowRows)(points, weights, pool)


def is_wide(points: Points) -> bool:
    """Products beat tiles on many columns. Small data stays with tiles, which start sooner."""
    return points.shape[1] >= _LEAST_WIDE_COLUMNS and points.size >= _LEAST_WIDE_VALUES


class DenseRows(Rows):
    """What narrow and wide rows have in common."""

    on_sphere = False
    _seeding_rows: ClassVar[int]
    """k-means++ looks at this many rows for each centre."""

    def __init__(self, points: Points, weights: Floats, pool: ThreadPool) -> None:
        self.shape: tuple[int, int] = len(points), points.shape[1]
        self.values = points.size
        self._points = read_only(points)
        self.weights = weights
        self._pool = pool

    def fetch(self, rows: Indices | slice) -> Floats:
        return self._points[rows].astype(np.float64)

    def take(self, rows: Indices | Flags | slice) -> Rows:
        return dense_rows(self._points[rows], self.weights[rows], self._pool)

    def dense(self) -> Data:
        return Data(self._points, self.weights)

    def sums(self, labels: Indices, origins: Floats, planes: Floats | None = None) -> Floats:
        """Shape (k, d + 1): Σ w (a − origin) and then Σ w, over the rows a of each cluster.

        With `planes`, only the rows beyond their cluster's plane count, which prices a split. A
        plane is a normal and then a height: a lies beyond it if (a − origin) · normal > height.
        """
        work, shape = self._points.size + 4 * len(labels), (len(origins), origins.shape[1] + 1)
        if planes is not None:  # Splits take many passes, and each partial sum takes fresh memory.
            work //= 4
        arguments = self.dense(), labels, origins, np.empty((0, 0)) if planes is None else planes
        return self._pool.add_up(add_rows, len(labels), work, shape, *arguments)

    def centroids(self, labels: Indices, centres: Floats) -> tuple[Floats, bool]:
        """The means are summed about a member of each cluster, and so keep their digits."""
        firsts = np.full(len(centres), -1, np.int32)
        find_first_members(labels, firsts)
        used = firsts[:, None] >= 0
        origins = np.where(used, self.fetch(firsts), centres)
        sums = self.sums(labels, origins)
        return origins + sums[:, :-1] / np.where(used, sums[:, -1:], 1.0), bool(used.all())

    def seeds(self, k: int, random: np.random.Generator, monitor: Monitor) -> Floats:
        """Greedy weighted k-means++, on a sample of the rows if there are many.

        If the run must stop meanwhile, the centres that are left are rows drawn evenly. The
        published algorithms can start from here, so a seed must keep giving the same centres.
        """
        size = min(self.shape[0], max(_LEAST_SEEDING_ROWS, self._seeding_rows * k))
        candidates = random.choice(self.shape[0], size, replace=False).astype(np.int32)
        first = candidates[draw(self.weights[candidates], 1, random)]
        centres = self.fetch(np.append(first, candidates[1:k]))
        self._add_seeds(candidates, centres, random, monitor)
        return centres

    def price_exchanges(
        self, labels: Indices, centres: Floats, random: np.random.Generator
    ) -> Prices:
        masses = np.asarray(np.bincount(labels, self.weights, len(centres)), np.float64)
        gains, halves = self._best_splits(labels, centres, masses, random)
        return Prices(gains, halves, *self._mergers(centres, masses))

    def magnitude(self) -> float:
        return magnitude(self._points, "points")

    def box(self) -> Floats:
        return bounding_box(self._points)

    def converted(self, units: Units) -> Rows:
        return dense_rows(units.inward(self._points), self.weights, self._pool)

    def count_distinct(self, enough: int) -> int:
        return count_distinct([self._points], enough)

    def _like(self, rows: slice) -> Rows:
        """Some of the rows, with the same kernels."""
        return type(self)(self._points[rows], self.weights[rows], self._pool)

    @abstractmethod
    def _add_seeds(
        self, candidates: Indices, centres: Floats, random: np.random.Generator, monitor: Monitor
    ) -> None:
        """Choose all centres but the first from those rows."""

    def _best_splits(
        self, labels: Indices, means: Floats, masses: Floats, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A few passes of 2-means in all clusters at once, from random planes through the means."""
        k, columns = means.shape
        planes, gains, halves = np.zeros((k, columns + 1)), np.empty(k), np.empty((2, k, columns))
        planes[:, :-1] = random.standard_normal(means.shape)
        for _ in range(_SPLIT_PASSES):
            turn_planes(self.sums(labels, means, planes), masses, planes, gains, halves)
        halves += means
        return gains, halves.reshape(2 * k, columns)

    def _mergers(self, centres: Floats, divisors: Floats) -> tuple[Floats, Indices]:
        _, neighbours, _, squares = two_nearest(centres, centres, self._pool)
        return merger_costs(divisors, neighbours, squares, on_sphere=self.on_sphere), neighbours

    def _time_labelling(self, k: int, count: int, trials: int) -> float:
        """The time for all rows, from that for the first `count`."""
        some = self._like(slice(count))
        centres = self.fetch(slice(-k, None))
        centres = centres[centres[:, 0].argsort()]  # As in an answer, which is the slowest order.
        # The quickest trial counts: the first also starts threads, and any can be interrupted.
        seconds = min(timeit.repeat(lambda: some.two_nearest(centres), number=1, repeat=trials))
        return seconds * len(self._points) / len(some.weights)


class NarrowRows(DenseRows):
    """Every distance is measured, in double precision, unless bounds rule its centre out."""

    _seeding_rows = 16
    tuning = Tuning(
        sample_rows=24,
        sample_jumps=0,
        exchanges_from=128,
        exchange_tolerance=0,
        late_exchanges=0,
        jumps=(Budget(0.125, 8, 1), Budget(0.45, 300, 2), Budget(1, 1e4, 4.8)),
        always_moves_seeds=False,
        partition_labellings=3,
    )

    def two_nearest(self, centres: Floats) -> Nearest:
        return two_nearest(self._points, centres, self._pool)

    def labelling_work(self, k: int) -> int:
        return len(self._points) * (10 + k * (self.shape[1] + 6) // 32)

    def labelling_seconds(self, k: int) -> float:
        count = max(1024, 10_000_000 // (k * (self.shape[1] + 4)))
        return 2 * self._time_labelling(k, count, trials=3)

    def partition(self, centres: Floats, monitor: Monitor, *, rough: bool = False) -> Partition:
        return TiledPartition(self.dense(), centres, self._pool, monitor, 1e-5 if rough else 0.0)

    def _add_seeds(
        self, candidates: Indices, centres: Floats, random: np.random.Generator, monitor: Monitor
    ) -> None:
        narrow_seeding.add_seeds(self.dense(), candidates, centres, random, self._pool, monitor)


class WideRows(DenseRows):
    """Products in single precision propose, and distances in double precision decide.

    A jump costs a product with all rows and seldom gains, so exchanges get most of the work.
    """

    _seeding_rows = 8
    tuning = Tuning(
        sample_rows=8,
        sample_jumps=6,
        exchanges_from=0,
        exchange_tolerance=1.5e-4,
        late_exchanges=2,
        jumps=(Budget(0, 0, 0), Budget(0.5, 1e4, 1), Budget(4, 1e5, 12)),
        always_moves_seeds=True,
        partition_labellings=1,
    )

    @cached_property
    def _products(self) -> Products:
        return Products(self._points, self._pool)

    def two_nearest(self, centres: Floats) -> Nearest:
        return self._products.two_nearest(centres)

    def labelling_work(self, k: int) -> int:
        return self._products.work(k)

    def labelling_seconds(self, k: int) -> float:
        # Many rows, because preparing the centres takes as long as some hundred rows do.
        return 1.2 * self._time_labelling(k, max(2048, len(self._points) // 32), trials=2)

    def partition(self, centres: Floats, monitor: Monitor, *, rough: bool = False) -> Partition:
        tolerance = 1e-4 if rough else 0.0
        return ShortlistPartition(
            self.dense(), centres, self._pool, monitor, tolerance, self.on_sphere
        )

    def _add_seeds(
        self, candidates: Indices, centres: Floats, random: np.random.Generator, monitor: Monitor
    ) -> None:
        wide_seeding.add_seeds(self.dense(), candidates, centres, random, self._products, monitor)
