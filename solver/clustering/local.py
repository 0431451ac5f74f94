"""Descents to local minima, one after another on the same partition."""

import math
from collections.abc import Callable

from solver.arrays import Floats
from solver.clustering.data import Data
from solver.clustering.kernels.descent import BOOSTING, HOPELESS, PLACING, SETTLED, Trail, descend
from solver.clustering.kernels.scan import BLOCK_OVERHEAD
from solver.clustering.partition import Partition
from solver.clustering.threads import ThreadPool
from solver.monitor import Monitor

_WORK_PER_CALL = 5_000_000
"""Some milliseconds: how soon Python gets its turn to report progress or to stop."""
_WORK_OF_A_CALL = 12_000
_RETILING_FACTOR = 3
"""Points are sorted anew once passes have cost this many sorts, and each time that much later."""


class LocalSolver:
    """Each run costs in proportion to how far its start lies from where the last one ended.

    With a `tolerance`, a run ends as soon as a pass gains less than that share.
    """

    def __init__(
        self, data: Data, centres: Floats, pool: ThreadPool, monitor: Monitor, tolerance: float
    ) -> None:
        self._monitor = monitor
        self._trail = Trail(centres.copy(), centres.copy(), centres.copy())
        self._tolerance = tolerance
        self._other_work = 0
        self._tile(data, centres, pool)
        k, columns = centres.shape
        blocks = len(self.partition.state.tiles.blocks)
        self._tiling_work = blocks * (k + 150) * (columns + BLOCK_OVERHEAD)
        self._retiling_due = _RETILING_FACTOR * self._tiling_work

    @property
    def work(self) -> int:
        """All work so far, counted in units that take about a nanosecond."""
        return self._other_work + self.partition.work

    def charge(self, work: int) -> None:
        """Count work that was done outside of passes."""
        self._other_work += work

    def run(
        self,
        start: Floats | None,
        goal: float = math.inf,
        watch: Callable[[bool], None] | None = None,
    ) -> float:
        """The sum of squares at the local minimum below `start`, where `partition` then stands.

        Infinity if the run must stop first, or gains too slowly to get below `goal`. Without a
        start it goes on from the partition. `watch` is told after each pass but the last whether
        that pass was boosted.
        """
        if start is not None:
            self._trail.destinations[:] = start
        course = BOOSTING if start is None else PLACING, math.inf, 0
        while True:
            self.partition.call_helpers()
            self._other_work += _WORK_OF_A_CALL
            limit = 0 if watch else self.partition.work + _WORK_PER_CALL
            stage, _, boosts = course = descend(
                self.partition.state,
                self.partition.scratch,
                self._trail,
                course,
                goal,
                self._tolerance,
                limit,
            )
            if stage == HOPELESS:
                return math.inf
            sse = self.partition.sum_of_squares()
            if stage == SETTLED:
                return sse
            if watch:
                watch(boosts > 0)
            if self._monitor.must_stop():
                return math.inf
            if self.partition.work > self._retiling_due:
                self._retile()

    def _retile(self) -> None:
        """Sort the points anew: tiles that were cut for other centres prune less and less."""
        if self._monitor.seconds_left < 2 * self._tiling_seconds:
            return
        old = self.partition
        data, centres, pool = old.data, old.clusters.centres, old.pool
        self._other_work += old.work + self._tiling_work
        self._retiling_due *= _RETILING_FACTOR
        pool.stand_down()
        del old, self.partition  # Or both would be in memory at once.
        self._tile(data, centres, pool)

    def _tile(self, data: Data, centres: Floats, pool: ThreadPool) -> None:
        started = self._monitor.seconds
        self.partition = Partition(data, centres, pool)
        self._tiling_seconds = self._monitor.seconds - started
