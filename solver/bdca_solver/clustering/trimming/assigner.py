"""The `Assigner` of a trimmed run, and its answer."""

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_solver.clustering.assigner import NearestAssigner
from bdca_solver.clustering.centres import Centres, stacked
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.dense import NarrowRows
from bdca_solver.clustering.rows import Partition, Rows
from bdca_solver.clustering.task import FinalLabels, Task
from bdca_solver.clustering.trimming.rebuilt import RebuiltPartition
from bdca_solver.clustering.trimming.rule import count_in_sample, farthest
from bdca_solver.clustering.trimming.tiles import TrimmedTiles
from bdca_solver.monitor import Monitor
from bdca_solver.results import Clustering, Notice

_SAMPLE_TOLERANCE = 1e-4
_MOST_LAST_STEPS = 8
_ROUNDING = 1e-30
_UNSETTLED = Notice(
    "precision",
    "The centroids could not be shown to be d-stationary: some rows lie as good as equally far "
    "from two centroids, or keep trading places at the cut-off for outliers.",
)


class TrimmedAssigner(NearestAssigner):
    """Every row has its nearest centre's label, but the `count` farthest move no centre."""

    def __init__(self, task: Task, count: int, monitor: Monitor) -> None:
        super().__init__(task, monitor)
        self._count = count

    def sample_partition(self, sample: Rows, centres: Centres) -> Partition:
        partition = self._partition_of(sample, centres)
        partition.tolerance = _SAMPLE_TOLERANCE
        return partition

    def count_in(self, rows: Rows) -> int:
        """The number of outliers for all rows, or for a sample of them."""
        return count_in_sample(self._count, self._task.rows.shape[0], rows.shape[0])

    def answer(self, centres: Centres, labels: Indices | None) -> Clustering:
        """With labels, exact DC steps go on until they change nothing. The first mostly does."""
        task, k = self._task, self._task.k
        if labels is None:
            return self._result(task.label(centres))
        for _ in range(_MOST_LAST_STEPS):
            # The outliers make up a cluster of their own, whose centre is not used.
            centres = task.rows.centroids(labels, stacked(centres, centres[:1]))[0][:k]
            final, before = task.label(centres), labels
            counted = Nearest._make(one[task.counted] for one in final.nearest)
            nearest, _, squares, seconds = counted
            outliers = farthest(squares, self._count)
            labels = np.where(outliers, np.int32(k), final.order[nearest])
            norms = (final.centres * final.centres).sum(axis=1)[nearest]
            if (squares <= _ROUNDING * norms)[~outliers].all():
                return self._result(final, d_stationary=True)  # Each kept row lies on its centre.
            if not np.array_equal(labels, before):
                continue
            if self._has_tie_at_cutoff(squares, outliers):
                # Either choice costs the same here, so the other one gains once the means follow.
                outliers = farthest(squares[::-1], self._count)[::-1]
                labels = np.where(outliers, np.int32(k), final.order[nearest])
                continue
            is_tied = ((squares == seconds) & (squares > 0))[~outliers].any()
            if np.bincount(labels, minlength=k)[:k].all() and not is_tied:
                return self._result(final, d_stationary=True)
            break
        return self._result(final, warnings=(_UNSETTLED,))

    def _partition_of(self, rows: Rows, centres: Centres) -> Partition:
        count, monitor = self.count_in(rows), self._monitor
        if isinstance(rows, NarrowRows):
            return TrimmedTiles(rows.dense(), count, centres, self._task.pool, monitor)
        return RebuiltPartition(rows, count, centres, monitor)

    def _has_tie_at_cutoff(self, squares: Floats, outliers: Flags) -> bool:
        """Equal rows do not count, as it makes no difference which of them is kept."""
        cutoff = squares[outliers].min()
        is_shared = 0 < cutoff == squares[~outliers].max()
        return is_shared and self._task.rows.take(squares == cutoff).count_distinct(2) > 1

    def _result(
        self, final: FinalLabels, *, d_stationary: bool = False, warnings: tuple[Notice, ...] = ()
    ) -> Clustering:
        """A row of no weight is an outlier if it lies beyond all rows that are kept."""
        task, squares = self._task, final.nearest.squares
        counted = farthest(squares[task.counted], self._count)
        outliers = squares > squares[task.counted][~counted].max()
        outliers[task.counted] = counted
        return task.answer(
            final, self._monitor, d_stationary=d_stationary, warnings=warnings, outliers=outliers
        )
