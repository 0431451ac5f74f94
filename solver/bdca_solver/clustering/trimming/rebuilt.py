"""The trimmed partition of any rows: a plain one, made anew whenever other rows are outliers."""

import math

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.centres import Centres
from bdca_solver.clustering.incumbent import GAIN
from bdca_solver.clustering.rows import Partition, Rows, Watch
from bdca_solver.clustering.trimming.rule import MOST_IDLE_ROUNDS, farthest, without
from bdca_solver.monitor import Monitor

_ROUGH = 3e-4
"""Until a trim gains less than this share, coming to rest before the next would be wasted."""


class RebuiltPartition:
    """A `Partition` that alternates trims with descents of the rows that they keep."""

    def __init__(self, rows: Rows, count: int, centres: Centres, monitor: Monitor) -> None:
        self.tolerance = 0.0
        self._rows, self._count, self._monitor = rows, count, monitor
        self._own_work = 0
        self._survey(centres)
        self._outliers = self._farthest
        self._kept = self._partition_at(centres)

    @property
    def centres(self) -> Centres:
        return self._kept.centres

    @property
    def masses(self) -> Floats:
        return self._kept.masses

    @property
    def work(self) -> int:
        return self._own_work + self._kept.work

    def sum_of_squares(self) -> float:
        return self._kept.sum_of_squares()

    def descend(
        self, start: Centres | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        if start is not None:
            self._survey(start)
            if self._trim(start):
                start = None
        tolerance, lowest, idle_rounds = max(self.tolerance, _ROUGH), math.inf, 0
        while not self._monitor.must_stop():
            self._kept.tolerance = tolerance
            if (sse := self._kept.descend(start, goal, watch)) == math.inf:
                break
            is_last, start = tolerance == self.tolerance, None
            idle_rounds += sse >= lowest * (1 - GAIN)
            lowest, is_idle = min(lowest, sse), idle_rounds >= MOST_IDLE_ROUNDS
            is_gainful = self._survey(self.centres) < sse * (1 - _ROUGH) and not is_idle
            is_enough = is_idle or (self.tolerance > 0 and not is_gainful)
            if (is_enough or not self._trim(self.centres)) and is_last:
                return sse
            if not is_gainful:
                tolerance = self.tolerance
        return math.inf

    def labels_at(self, centres: Centres) -> Indices:
        """An outlier has the label k."""
        if centres is not self._surveyed:
            self._survey(centres)
        return self._labels

    def _survey(self, centres: Centres) -> float:
        """Find the farthest rows from those centres. Returns the others' sum of squares."""
        labels, _, squares, _ = self._rows.two_nearest(centres)
        self._own_work += self._rows.labelling_work(centres.shape[0])
        self._surveyed, self._farthest = centres, farthest(squares, self._count)
        self._labels = np.where(self._farthest, np.int32(centres.shape[0]), labels)
        self.cutoff = float(squares[~self._farthest].max())
        """The farthest kept row's squared distance."""
        return float((without(self._rows.weights, self._farthest) * squares).sum())

    def _trim(self, centres: Centres) -> bool:
        """Make the farthest rows of the last survey the outliers. Returns whether any is new."""
        if np.array_equal(self._farthest, self._outliers):
            return False
        self._own_work += self._kept.work
        self._outliers = self._farthest
        self._kept = self._partition_at(centres)
        return True

    def _partition_at(self, centres: Centres) -> Partition:
        kept = self._rows.reweighted(without(self._rows.weights, self._outliers))
        return kept.partition(centres, self._monitor)
