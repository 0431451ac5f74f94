"""Descents to local minima, one after another on the same partition."""

import math
from collections.abc import Callable

import numpy as np

from solver.arrays import Floats
from solver.clustering.data import Data
from solver.clustering.kernels.descent import (
    DESTINATIONS,
    GOAL,
    HOPELESS,
    SETTLED,
    STARTING,
    descend,
)
from solver.clustering.partition import Partition
from solver.clustering.team import Team
from solver.monitor import Monitor

_WORK_PER_CALL = 5_000_000
"""Some milliseconds: how soon Python gets its turn to report progress or to stop."""
_CALL_WORK = 10_000
TUNE = np.array([8, 0.5, 0.0])


class Descent:
    """Each run costs in proportion to how far its start lies from where the last one ended."""

    def __init__(self, data: Data, centres: Floats, team: Team, monitor: Monitor) -> None:
        self._monitor = monitor
        self._trail = np.stack([centres] * 3)
        self._notes = np.zeros(3)
        self._work_before = 0
        self._tile(data, centres, team)
        k, columns = centres.shape
        self._work_until_tiling = (
            3 * len(self.partition.state.tiles.blocks) * (k + 50) * (columns + 14)
        )

    @property
    def work(self) -> int:
        """All work so far, in units of about a nanosecond that do not depend on the machine."""
        return self._work_before + self.partition.work

    def charge(self, work: int) -> None:
        """Count work that was done outside of descents."""
        self._work_before += work

    def run(
        self, start: Floats, goal: float = math.inf, watch: Callable[[int], None] | None = None
    ) -> float:
        """The sum of squares at the local minimum below `start`, where `partition` then stands.

        Infinity if the run must stop first, or gains too slowly to get below `goal`. `watch` is
        called after each pass that does not end the descent, with the stage of that pass.
        """
        self._trail[DESTINATIONS], self._notes[GOAL] = start, goal
        stage = STARTING
        while True:
            partition = self.partition
            partition.call_helpers()
            limit = 0 if watch else partition.work + _WORK_PER_CALL
            taken = stage
            stage = descend(
                partition.state, partition.scratch, stage, self._trail, self._notes, limit, TUNE
            )
            self._work_before += _CALL_WORK
            if stage == HOPELESS:
                return math.inf
            sse = partition.sum_of_squares()
            if stage == SETTLED:
                return sse
            if watch:
                watch(taken)
            if self._monitor.must_stop():
                return math.inf
            if partition.work > self._work_until_tiling:
                self._retile()

    def _retile(self) -> None:
        """Sort the points anew: tiles that were cut for other centres prune less and less."""
        if self._monitor.must_stop(ahead_s=self._tiling_seconds):
            return
        old = self.partition
        data, centres, team = old.data, old.clusters.centres, old.team
        self._work_before += old.work + self._work_until_tiling // 10
        self._work_until_tiling *= 3
        team.stand_down()
        del old, self.partition  # Or both would be in memory at once.
        self._tile(data, centres, team)

    def _tile(self, data: Data, centres: Floats, team: Team) -> None:
        started = self._monitor.seconds
        self.partition = Partition(data, centres, team)
        self._tiling_seconds = self._monitor.seconds - started
