"""The partition for wide data: a shortlist of rivals for each point, renewed by matrix products."""

import math

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_solver.clustering.data import Data, Nearest
from bdca_solver.clustering.incumbent import GAIN
from bdca_solver.clustering.interface import Watch
from bdca_solver.clustering.kernels.wide import passes
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.wide.clusters import RunningClusters
from bdca_solver.clustering.wide.drift import Drift
from bdca_solver.clustering.wide.products import Products
from bdca_solver.monitor import Monitor

_LEAST_BOOSTED = 400
"""Boosts need this many points per centre. With fewer, they magnify the noise of single moves."""
_OVERSHOOT, _MOST_MOMENTUM = 0.3, 0.6
_PATIENCE = 8
"""A descent gives up if this many more passes like its last would not reach its goal."""
_WORK_OF_A_PASS = 60_000
_WATCH_WORK = 40
"""Showing the centres copies them, so passes must first cost this much for each coordinate."""


class ShortlistPartition:
    """A `Partition` whose passes measure only points near a boundary, against a few centres.

    Such passes can miss a move. So when one moves nothing, the centres that have changed are
    multiplied with all points again, and the descent ends only if the pass after that is idle too.
    With a `tolerance`, it ends as soon as a pass gains less than that share.
    """

    def __init__(
        self,
        data: Data,
        centres: Floats,
        pool: ThreadPool,
        monitor: Monitor,
        tolerance: float = 0.0,
    ) -> None:
        self._pool = pool
        self._monitor = monitor
        self._tolerance = tolerance
        self._mass = float(data.weights.sum())
        self._products = Products(data.points, pool)
        started, scanned = monitor.seconds, self._products.plain_centres(centres)
        lists, nearest = self._products.label(scanned)
        self._own_work = self._products.work(len(centres))
        self._seconds_per_work = (monitor.seconds - started) / self._own_work
        self._clusters = RunningClusters(data, lists, scanned, pool)
        self._state = self._clusters.state
        self._drift = Drift(scanned, self._products.work)
        self.centres, self._sse = centres.copy(), float((data.weights * nearest.squares).sum())
        if tolerance:  # The run on a sample may be stopped before its first pass.
            self.centres = self._clusters.means()
            self._sse = float(self._clusters.sums.inertias.sum())
        self._lowest: tuple[float, Floats, Indices] = math.inf, np.empty(0), lists.labels
        """The lowest local minimum so far: its sum of squares, centres and labels."""

    @property
    def masses(self) -> Floats:
        return self._clusters.sums.masses

    @property
    def work(self) -> int:
        return self._own_work + self._clusters.work

    def sum_of_squares(self) -> float:
        return self._sse

    def descend(
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        clusters = self._clusters
        if start is not None:
            clusters.place(start)
            self._renew(self._note_moves(self._sse).due())
            self._pass(hartigan=False)
        boosting = len(self._state.points) >= _LEAST_BOOSTED * len(self.masses)
        sse, streak, watch_due, idle, verified = math.inf, 0, 0, False, False
        while True:
            idle = not clusters.repair() and idle
            last_sse, sse = sse, float(clusters.sums.inertias.sum())
            gain = last_sse - sse
            slow = 0 <= gain < self._tolerance * sse
            if (idle and (verified or self._tolerance)) or (slow and not boosting):
                return self._settle(sse)
            if watch and self.work >= watch_due:
                self.centres, self._sse = clusters.means(), sse
                watch_due = self.work + _WATCH_WORK * self.centres.size
                watch(streak > 0)
            if self._monitor.must_stop() or (gain >= 0 and sse - goal > _PATIENCE * gain):
                return math.inf

            # Boosts go on, as in the tiled descent, while they gain and many points change sides.
            boosting = boosting and not slow and (gain >= 0 or streak > 1)
            streak = streak + 1 if boosting and 0 < gain < math.inf else 0
            centres_moved = int(np.count_nonzero(clusters.sums.unsettled))
            momentum = min(_MOST_MOMENTUM, streak / (streak + 2))
            clusters.advance(_OVERSHOOT if streak else 0.0, momentum)
            drift, verified = self._note_moves(sse), idle
            if verified and self._monitor.must_stop(ahead_s=self._seconds_for(drift.stale)):
                return math.inf
            self._renew(drift.stale if verified else drift.due(), optional=not verified)
            points_moved = self._pass(hartigan=not boosting, verifying=verified)
            idle = not boosting and not points_moved
            boosting = boosting and 2 * points_moved > centres_moved

    def labels_at(self, centres: Floats) -> Indices:
        _, lowest_centres, labels = self._lowest
        return labels if np.array_equal(centres, lowest_centres) else self.two_nearest(centres)[0]

    def two_nearest(self, centres: Floats) -> Nearest:
        self._own_work += self._products.work(len(centres))
        return self._products.two_nearest(centres)

    def sum_beyond(self, planes: Floats) -> Floats:
        return self._clusters.sum_beyond(planes)

    def _settle(self, sse: float) -> float:
        self._clusters.advance()
        self.centres, self._sse = self._state.centres.positions.copy(), sse
        if sse < self._lowest[0] * (1 - GAIN):
            self._lowest = sse, self.centres, self._state.lists.labels.copy()
        return sse

    def _note_moves(self, sse: float) -> Drift:
        self._drift.add(*self._clusters.take_moves(), math.sqrt(max(sse, 0) / self._mass))
        return self._drift

    def _seconds_for(self, chosen: Flags) -> float:
        return self._seconds_per_work * self._products.work(int(np.count_nonzero(chosen)))

    def _renew(self, chosen: Flags, *, optional: bool = True) -> None:
        """Multiply those centres with all points. Near the time limit, passes gain more."""
        if not chosen.any() or (
            optional and self._seconds_for(chosen) > self._monitor.seconds_left
        ):
            return
        if chosen.mean() > 0.75:  # All of them cost little more, and raise the floors again.
            chosen = np.ones_like(chosen)
        self._products.renew(self._state.lists, self._state.centres, chosen)
        self._own_work += self._products.work(int(chosen.sum()))
        self._drift.renewed(chosen)

    def _pass(self, *, hartigan: bool, verifying: bool = False) -> int:
        """Returns how many points moved."""
        state, count = self._state, len(self._state.points)
        state.proposals.verifying[0] = verifying
        self._pool.stand_by(lambda: passes.assist(state), state.queue.want_assistance)
        moved, measured, work = passes.regroup(state, hartigan)
        self._own_work += work + _WORK_OF_A_PASS
        self._drift.passed(work, measured / count, moved / count)
        return moved
