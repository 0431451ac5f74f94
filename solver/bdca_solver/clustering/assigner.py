"""The rule by which rows are assigned to centres, and the answer that a run gives under it.

Under the plain rule, every row belongs to its nearest centre. Centres are then d-stationary exactly
when each is the mean of its rows, and no row is tied between two nearest centres unless it lies on
both. A run ends with that test. limits/ has another rule.
"""

from typing import Protocol

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.kernels.sums import find_first_members
from bdca_solver.clustering.rows import Partition, Rows
from bdca_solver.clustering.task import Task
from bdca_solver.monitor import Monitor
from bdca_solver.results import Clustering, Notice

_IMPRECISE = Notice(
    "precision",
    "The centroids could not be shown to be d-stationary: the points lie too close together for "
    "their size, or the weights too far apart, for double precision.",
)


class Assigner(Protocol):
    """Makes the partitions of one run, and its answer."""

    def partition(self, centres: Floats) -> Partition | None:
        """Assign all rows to those centres. None if the run must stop first."""

    def sample_partition(self, sample: Rows, centres: Floats) -> Partition:
        """The same for a sample of the rows. It yields only a start, so it may be rough."""

    def answer(self, centres: Floats, labels: Indices | None) -> Clustering:
        """The result for the best centres, with their labels if they are a local minimum."""


class NearestAssigner:
    """The `Assigner` of a run without limits."""

    def __init__(self, task: Task, monitor: Monitor) -> None:
        self._task = task
        self._monitor = monitor
        monitor.closing_s = task.closing_seconds(monitor.time_limit_s)

    def partition(self, centres: Floats) -> Partition | None:
        rows, monitor = self._task.rows, self._monitor
        if monitor.must_stop(ahead_s=rows.tuning.partition_labellings * monitor.closing_s):
            return None
        return rows.partition(centres, monitor)

    def sample_partition(self, sample: Rows, centres: Floats) -> Partition:
        return sample.partition(centres, self._monitor, rough=True)

    def answer(self, centres: Floats, labels: Indices | None) -> Clustering:
        """With labels, each centre is put on its exact mean and tested for d-stationarity."""
        task = self._task
        if labels is None:
            return task.answer(task.label(centres), self._monitor)
        means, all_used = exact_means(task.rows, labels, centres)
        final = task.label(means)
        nearest = final.nearest
        tied = (nearest.squares == nearest.second_squares) & (nearest.squares > 0)
        unchanged = np.array_equal(final.order.take(nearest.labels[task.counted]), labels)
        # There are k distinct points, so only squares that underflow can leave a cluster empty.
        certified = unchanged and all_used and not tied[task.counted].any()
        warnings = () if certified else (_IMPRECISE,)
        return task.answer(final, self._monitor, d_stationary=certified, warnings=warnings)


def exact_means(rows: Rows, labels: Indices, centres: Floats) -> tuple[Floats, bool]:
    """The clusters' means, and whether every cluster has a row. An empty one keeps its centre.

    They are summed about a member of each cluster, so that the bits depend on the labels alone.
    """
    firsts = np.full(len(centres), -1, np.int32)
    find_first_members(labels, firsts)
    used = firsts[:, None] >= 0
    origins = np.where(used, rows.fetch(firsts), centres)
    sums = rows.sums(labels, origins)
    return origins + sums[:, :-1] / np.where(used, sums[:, -1:], 1.0), bool(used.all())
