"""`Rows` for a sparse matrix. Neither the rows nor their centres are ever made dense."""

import timeit
from functools import cached_property

import numpy as np
from scipy import sparse

from bdca_solver.arrays import Counters, Flags, Floats, Indices, Sparse
from bdca_solver.clustering.centres import bounding_box, merger_costs, replaced
from bdca_solver.clustering.data import Data, Nearest
from bdca_solver.clustering.inputs import in_double_precision, magnitude
from bdca_solver.clustering.rows import Budget, Partition, Prices, Rows, Tuning
from bdca_solver.clustering.sparse import sums
from bdca_solver.clustering.sparse.index import Matrix
from bdca_solver.clustering.sparse.labels import squared_lengths, two_nearest
from bdca_solver.clustering.sparse.partition import SumsPartition
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.units import Units
from bdca_solver.feasibility import count_distinct
from bdca_solver.monitor import Monitor

_MIDDLING_ROWS = 15


class SparseRows(Rows):
    """On the sphere, the rows must have been given unit length."""

    tuning = Tuning(
        sample_rows=24,
        sample_jumps=0,
        exchanges_from=0,
        exchange_tolerance=0,
        late_exchanges=2,
        jumps=(Budget(0, 0, 0), Budget(0.5, 1e4, 1), Budget(4, 1e5, 12)),
        always_moves_seeds=False,
        partition_labellings=2,
    )

    def __init__(self, matrix: Sparse, weights: Floats, pool: ThreadPool, on_sphere: bool) -> None:
        self._matrix = in_double_precision(matrix)
        self.shape: tuple[int, int] = matrix.shape
        self.values: int = matrix.nnz
        self.weights = weights
        self.on_sphere = on_sphere
        self._pool = pool

    @cached_property
    def column_counts(self) -> Counters:
        return np.bincount(self._matrix.indices, minlength=self.shape[1])

    @cached_property
    def centred(self) -> Sparse:
        """The rows less a middling value in each column without a zero, as times would cancel."""
        is_full, matrix = self.column_counts == self.shape[0], self._matrix
        if self.on_sphere or not is_full.any():
            return matrix
        some = matrix[:: 1 + self.shape[0] // _MIDDLING_ROWS][:, np.flatnonzero(is_full)].toarray()
        origin = np.zeros(self.shape[1])
        origin[is_full] = np.sort(some, axis=0)[len(some) // 2]
        values = matrix.data - origin[matrix.indices]
        return sparse.csr_array((values, matrix.indices, matrix.indptr), self.shape)

    @cached_property
    def _norms(self) -> Floats:
        return squared_lengths(self._matrix)

    def fetch(self, rows: Indices | slice) -> Sparse:
        return self._matrix[rows]

    def take(self, rows: Indices | Flags | slice) -> Rows:
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return SparseRows(self._matrix[rows], self.weights[rows], self._pool, self.on_sphere)

    def dense(self) -> Data:
        raise TypeError("sparse rows are never made dense")

    def two_nearest(self, centres: Sparse) -> Nearest:
        work = self.labelling_work(centres.shape[0])
        return two_nearest(self._matrix, self._norms, centres, self.on_sphere, self._pool, work)

    def labelling_work(self, k: int) -> int:
        return self.shape[0] * (40 + k // 3) + self.values * (8 + k // 12)

    def labelling_seconds(self, k: int) -> float:
        # Many rows, since the centres take longer to arrange and to compare the more they hold.
        count = min(self.shape[0], max(2 * k, self.shape[0] // 16))
        some = self.take(slice(count))
        centres = some.seeds(k, np.random.default_rng(0), Monitor())
        return (
            3 * timeit.timeit(lambda: some.two_nearest(centres), number=1) * self.shape[0] / count
        )

    def partition(self, centres: Sparse, monitor: Monitor, *, rough: bool = False) -> Partition:
        return SumsPartition(self, centres, self._pool, monitor, rough)

    def centroids(self, labels: Indices, centres: Sparse) -> tuple[Sparse, bool]:
        k = centres.shape[0]
        masses = np.bincount(labels, self.weights, k)
        found = sums.add_up(self._matrix, labels, self.weights / masses[labels], k)
        # Transposing twice sorts the columns several times as fast as SciPy's sort does.
        found = found.tocsc().tocsr()
        is_set = masses > 0
        if self.on_sphere:
            lengths = np.sqrt(squared_lengths(found))
            found.data /= lengths.repeat(np.diff(found.indptr))
            is_set = lengths > 0
        if not is_set.all():
            (unset,) = np.nonzero(~is_set)
            found = replaced(found, unset, centres[unset])
        return found, bool(masses.all())

    def seeds(self, k: int, random: np.random.Generator, monitor: Monitor) -> Sparse:
        """The centres of a random partition. Single rows share no column with most others."""
        order = random.permutation(self.shape[0]).astype(np.int32)
        labels = np.empty_like(order)
        labels[order] = np.arange(len(order)) % k
        return self.centroids(labels, self.fetch(order[:k]))[0]

    def price_exchanges(
        self, labels: Indices, centres: Sparse, random: np.random.Generator
    ) -> Prices:
        k, matrix = centres.shape[0], self.centred
        sides, gains = np.zeros(len(labels), np.int64), np.empty(k)
        rows = Matrix.of(matrix), squared_lengths(matrix), self.weights, self.on_sphere
        # The greatest ratio of a cost to such a number falls on each row as often as its share.
        chances = random.standard_exponential(len(labels))
        arguments = *rows, sums.members(labels, k), chances, sides, gains

        def split(first: int, last: int) -> None:
            sums.split(first, last, *arguments, np.zeros((self.shape[1], 2)), np.empty((2, 2)))

        self._pool.share(split, k, 40 * self.values)
        halved = (labels + k * sides).astype(np.int32)
        halves, _ = self.centroids(halved, centres[np.tile(np.arange(k), 2)])
        return Prices(gains, halves, *self._mergers(labels, centres))

    def _mergers(self, labels: Indices, centres: Sparse) -> tuple[Floats, Indices]:
        k = centres.shape[0]
        divisors = np.asarray(np.bincount(labels, self.weights, k), np.float64)
        if self.on_sphere:
            divisors = np.sqrt(squared_lengths(sums.add_up(self._matrix, labels, self.weights, k)))
        among = SparseRows(centres, divisors, self._pool, self.on_sphere)
        _, neighbours, _, squares = among.two_nearest(centres)
        return merger_costs(divisors, neighbours, squares, on_sphere=self.on_sphere), neighbours

    def magnitude(self) -> float:
        return magnitude(self._matrix, "points")

    def box(self) -> Floats:
        return bounding_box(self._matrix)

    def converted(self, units: Units) -> Rows:
        return SparseRows(units.inward(self._matrix), self.weights, self._pool, self.on_sphere)

    def count_distinct(self, enough: int) -> int:
        return count_distinct([self._matrix], enough)
