"""The rule by which rows are assigned to centres, and the answer that a run gives under it.

Under the plain rule, every row belongs to its nearest centre. Centres are then d-stationary exactly
when each is the mean of its rows (on the sphere, that mean's direction), and no row is tied between
two nearest centres unless it lies on both. A run ends with that test.
limits/ and trimming/ have other rules.
"""

from typing import Protocol

import numpy as np

from bdca_solver.arrays import Indices
from bdca_solver.clustering.centres import Centres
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

    def partition(self, centres: Centres) -> Partition | None:
        """Assign all rows to those centres. None if the run must stop first."""

    def sample_partition(self, sample: Rows, centres: Centres) -> Partition:
        """The same for a sample of the rows. It yields only a start, so it may be rough."""

    def answer(self, centres: Centres, labels: Indices | None) -> Clustering:
        """The result for the best centres, with their labels if they are a local minimum."""


class NearestAssigner:
    """The `Assigner` of a run without limits."""

    def __init__(self, task: Task, monitor: Monitor) -> None:
        self._task = task
        self._monitor = monitor
        monitor.closing_s = task.closing_seconds(monitor.time_limit_s)

    def partition(self, centres: Centres) -> Partition | None:
        rows, monitor = self._task.rows, self._monitor
        if monitor.must_stop(ahead_s=rows.tuning.partition_labellings * monitor.closing_s):
            return None
        return self._partition_of(rows, centres)

    def sample_partition(self, sample: Rows, centres: Centres) -> Partition:
        return sample.partition(centres, self._monitor, rough=True)

    def answer(self, centres: Centres, labels: Indices | None) -> Clustering:
        """With labels, each centre is put on its exact mean and tested for d-stationarity."""
        task = self._task
        if labels is None:
            return task.answer(task.label(centres), self._monitor)
        means, all_used = task.rows.centroids(labels, centres)
        final = task.label(means)
        nearest = final.nearest
        tied = (nearest.squares == nearest.second_squares) & (nearest.squares > 0)
        unchanged = np.array_equal(final.order.take(nearest.labels[task.counted]), labels)
        # There are k distinct points, so only squares that underflow can leave a cluster empty.
        certified = unchanged and all_used and not tied[task.counted].any()
        warnings = () if certified else (_IMPRECISE,)
        return task.answer(final, self._monitor, d_stationary=certified, warnings=warnings)

    def _partition_of(self, rows: Rows, centres: Centres) -> Partition:
        return rows.partition(centres, self._monitor)
