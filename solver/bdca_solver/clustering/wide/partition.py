"""The partition for wide data: a shortlist of rivals for each point, renewed by matrix products."""

import math

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_solver.clustering.data import Data
from bdca_solver.clustering.descent import BOOSTING, PLACING, SETTLED, take_passes
from bdca_solver.clustering.incumbent import GAIN
from bdca_solver.clustering.rows import Watch
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.wide import passes
from bdca_solver.clustering.wide.clusters import RunningClusters
from bdca_solver.clustering.wide.drift import Drift
from bdca_solver.clustering.wide.products import Products
from bdca_solver.monitor import Monitor

_LEAST_BOOSTED = 400
"""Boosts need this many points per centre. With fewer, they magnify the noise of single moves."""
_WORTHWHILE = 1.5e-4
"""A descent cools once passes with the work of one product gain less than this share."""
_WORK_OF_A_PASS = 60_000
_WATCH_WORK = 40
"""Showing the centres copies them, so passes must first cost this much for each coordinate."""


class ShortlistPartition:
    """A `Partition` whose passes measure only points near a boundary, against a few centres.

    Such passes can miss a move. So when one moves nothing, the centres that have changed are
    multiplied with all points again, and the descent ends only if the pass after that is idle too.

    In many dimensions, single moves can go on for thousands of passes that gain next to nothing.
    The descent then cools: it makes only moves to a nearer centre, which soon run out.

    The methods from `place` to `must_pause` are the `Steps` of its descent.
    """

    def __init__(
        self,
        data: Data,
        centres: Floats,
        pool: ThreadPool,
        monitor: Monitor,
        tolerance: float,
        on_sphere: bool,
    ) -> None:
        self._pool = pool
        self._monitor = monitor
        self.tolerance = tolerance
        self._mass = float(data.weights.sum())
        self._products = Products(data.points, pool)
        started, scanned = monitor.seconds, self._products.plain_centres(centres)
        lists, nearest = self._products.label(scanned)
        self._own_work = self._products.work(len(centres))
        self._seconds_per_work = (monitor.seconds - started) / self._own_work
        self._clusters = RunningClusters(data, lists, scanned, pool, on_sphere)
        self._state = self._clusters.state
        self._drift = Drift(scanned, self._products.work)
        self.centres, self._sse = centres.copy(), float((data.weights * nearest.squares).sum())
        if tolerance:  # The run on a sample may be stopped before its first pass.
            self.centres = self._clusters.centroids()
            self._sse = self._clusters.sum_of_squares()
        self._lowest: tuple[float, Floats, Indices] = math.inf, np.empty(0), lists.labels
        """The lowest local minimum so far: its sum of squares, centres and labels."""
        self._stretch = 0, math.inf
        """The work and the sum of squares at which the descent's latest stretch began."""
        self._pass_work = 0
        self._watch: Watch | None = None
        self._last_sse, self._watch_due, self._verifying = self._sse, 0, False

    @property
    def may_boost(self) -> bool:
        has_enough = len(self._state.points) >= _LEAST_BOOSTED * len(self.centres)
        return has_enough and not self._clusters.is_cooling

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
        if start is None:
            clusters.repair()
        else:
            clusters.anchor[:] = start
        self._watch, self._verifying = watch, False
        self._stretch, clusters.is_cooling = (0, math.inf), False
        position = (BOOSTING if start is None else PLACING), math.inf, 0
        stage, sse, _ = take_passes(self, position, goal, self.tolerance)
        if stage != SETTLED:
            return math.inf
        clusters.advance()
        self.centres, self._sse = self._state.centres.positions.copy(), sse
        if sse < self._lowest[0] * (1 - GAIN):
            self._lowest = sse, self.centres, self._state.lists.labels.copy()
        return sse

    def labels_at(self, centres: Floats) -> Indices:
        _, lowest_centres, labels = self._lowest
        if np.array_equal(centres, lowest_centres):
            return labels
        return self._products.two_nearest(centres).labels

    def place(self) -> None:
        self._clusters.place(self._clusters.anchor)
        self.regroup(polishing=False)

    def measure(self) -> float:
        sse = self._last_sse = self._clusters.sum_of_squares()
        (work, before), product = self._stretch, self._products.work(len(self.centres))
        if (products := (self._pass_work - work) / product) >= 1 or before == math.inf:
            self._clusters.is_cooling |= 0 <= before - sse < _WORTHWHILE * products * sse
            self._stretch = self._pass_work, sse
        return sse

    def advance(self, overshoot: float, momentum: float) -> int:
        moved = int(np.count_nonzero(self._clusters.sums.unsettled))
        self._clusters.advance(overshoot, momentum)
        return moved

    def regroup(self, polishing: bool) -> int:
        state, drift, count = self._state, self._drift, len(self._state.points)
        drift.add(*self._clusters.take_moves(), math.sqrt(max(self._last_sse, 0) / self._mass))
        self._renew(drift.stale if self._verifying else drift.due())
        state.proposals.verifying[0] = self._verifying
        self._pool.stand_by(lambda: passes.assist(state), state.queue.want_assistance)
        moved, measured, work = passes.regroup(state, polishing)
        self._own_work += work + _WORK_OF_A_PASS
        self._pass_work += work + _WORK_OF_A_PASS
        drift.passed(work, measured / count, moved / count)
        moved += self._clusters.repair()
        self._verifying &= not moved
        return moved

    def confirm_rest(self) -> bool:
        if self._verifying or self.tolerance:
            return True
        self._verifying = not self._monitor.must_stop(ahead_s=self._seconds_for(self._drift.stale))
        return False

    def must_pause(self, boosted: bool) -> bool:
        if self._watch and self.work >= self._watch_due:
            self.centres, self._sse = self._clusters.centroids(), self.measure()
            self._watch_due = self.work + _WATCH_WORK * self.centres.size
            self._watch(boosted)
        return self._monitor.must_stop()

    def _seconds_for(self, chosen: Flags) -> float:
        return self._seconds_per_work * self._products.work(int(np.count_nonzero(chosen)))

    def _renew(self, chosen: Flags) -> None:
        """Multiply those centres with all points. Near the time limit, passes gain more."""
        is_too_long = self._seconds_for(chosen) > self._monitor.seconds_left
        if not chosen.any() or (is_too_long and not self._verifying):
            return
        if chosen.mean() > 0.75:  # All of them cost little more, and raise the floors again.
            chosen = np.ones_like(chosen)
        self._products.renew(self._state.lists, self._state.centres, chosen)
        self._own_work += self._products.work(int(chosen.sum()))
        self._drift.renewed(chosen)
