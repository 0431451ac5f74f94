"""The plain rule of k-means: every point belongs to its nearest centre.

Under it, centres are d-stationary exactly when each is the mean of its points, and no point is tied
between two nearest centres unless it lies on both. A run ends with that test.
"""

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.data import Data
from bdca_solver.clustering.interface import Partition
from bdca_solver.clustering.kernels.means import add_rows, copy_first_members
from bdca_solver.clustering.task import Task
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.tiled import TILING_LABELLINGS, TiledPartition
from bdca_solver.clustering.wide.partition import ShortlistPartition
from bdca_solver.clustering.wide.products import is_wide
from bdca_solver.monitor import Monitor
from bdca_solver.results import Clustering, Notice

_NARROW_TOLERANCE, _WIDE_TOLERANCE = 1e-5, 1e-4
"""A descent on a sample ends once a pass gains less than this share."""
_IMPRECISE = Notice(
    "precision",
    "The centroids could not be shown to be d-stationary: the points lie too close together for "
    "their size, or the weights too far apart, for double precision.",
)


class NearestAssigner:
    """The `Assigner` of a run without limits. The data's shape chooses its kind of partition."""

    def __init__(self, task: Task, pool: ThreadPool, monitor: Monitor) -> None:
        self._task = task
        self._pool = pool
        self._monitor = monitor

    def closing_seconds(self) -> float:
        return self._task.closing_seconds(self._pool, self._monitor.time_limit_s)

    def partition(self, centres: Floats) -> Partition | None:
        data, monitor = self._task.data, self._monitor
        wide = is_wide(data.points)
        if monitor.must_stop(ahead_s=(1 if wide else TILING_LABELLINGS) * monitor.closing_s):
            return None
        return (ShortlistPartition if wide else TiledPartition)(data, centres, self._pool, monitor)

    def sample_partition(self, sample: Data, centres: Floats) -> Partition:
        if is_wide(sample.points):
            return ShortlistPartition(sample, centres, self._pool, self._monitor, _WIDE_TOLERANCE)
        return TiledPartition(sample, centres, self._pool, self._monitor, _NARROW_TOLERANCE)

    def answer(self, centres: Floats, labels: Indices | None) -> Clustering:
        """With labels, each centre is put on its exact mean and tested for d-stationarity."""
        task, pool = self._task, self._pool
        if labels is None:
            return task.answer(task.assign(centres, pool), self._monitor)
        means, all_used = exact_means(task.data, labels, centres, pool)
        assignment = task.assign(means, pool)
        nearest = assignment.nearest
        tied = (nearest.squares == nearest.second_squares) & (nearest.squares > 0)
        unchanged = np.array_equal(assignment.order.take(nearest.labels[task.counted]), labels)
        # There are k distinct points, so only squares that underflow can leave a cluster empty.
        certified = unchanged and all_used and not tied[task.counted].any()
        warnings = () if certified else (_IMPRECISE,)
        return task.answer(assignment, self._monitor, d_stationary=certified, warnings=warnings)


def exact_means(
    data: Data, labels: Indices, centres: Floats, pool: ThreadPool
) -> tuple[Floats, bool]:
    """The clusters' means, and whether every cluster has a point. An empty one keeps its centre.

    They are summed about a member of each cluster, so that the bits depend on the labels alone.
    """
    origins, used = centres.copy(), np.zeros(len(centres), np.bool_)
    copy_first_members(data.points, labels, origins, used)
    work, shape = 2 * data.points.size + 4 * len(labels), (len(centres), centres.shape[1] + 1)
    sums = pool.add_up(add_rows, len(labels), work, shape, *data, labels, origins)
    return origins + sums[:, :-1] / np.where(used[:, None], sums[:, -1:], 1.0), bool(used.all())
