"""The partition of shards: each pass is a round, which labels all rows afresh and adds them up."""

import math
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.centres import directions_of
from bdca_solver.clustering.descent import BOOSTING, PLACING, SETTLED, take_passes
from bdca_solver.clustering.rows import Watch
from bdca_solver.clustering.shards.dataset import Dataset
from bdca_solver.clustering.shards.passes import Tally
from bdca_solver.clustering.task import Task
from bdca_solver.errors import CancelledError
from bdca_solver.monitor import Monitor

_ROUNDING = 1e-13
"""A sum over a cluster may be off by this share of the rows' distances from their centres."""


class Round(NamedTuple):
    """Centres, and what is known of them from all rows."""

    centres: Floats
    order: Indices
    """The centres' order in an answer, in which the rows were labelled and the sizes are."""
    tally: Tally
    masses: Floats
    means: Floats
    """The best centre for each cluster. An empty one keeps its own."""
    sse_about_means: float
    is_at_rest: bool
    """Whether the centres are their clusters' means, as nearly as double precision can tell."""


class ShardPartition:
    """A `Partition` that keeps nothing for a row, so a shard can be read again at any time.

    Its centres are always those of a round, whose sum of squares is exact. A descent ends once a
    plain step gains less than the share `tolerance`. `labels_at` speaks of the sample's rows, from
    which the search takes its proposals.

    The methods from `place` to `must_pause` are the `Steps` of its descent.
    """

    may_boost = True

    def __init__(
        self, data: Dataset, sample: Task, centres: Floats, monitor: Monitor, tolerance: float
    ) -> None:
        self._data, self._sample, self._monitor = data, sample, monitor
        self._tolerance = tolerance
        self._watch: Watch | None = None
        self._anchor = self._next = centres
        self._round_work = sample.rows.labelling_work(sample.k) * data.rows // sample.rows.shape[0]
        self.work = 0
        self._round = self.best = self._take_round(centres, may_stop=False)

    @property
    def centres(self) -> Floats:
        return self._round.centres

    @property
    def masses(self) -> Floats:
        return self._round.masses

    def sum_of_squares(self) -> float:
        return self._round.tally.sse

    def descend(
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        self._watch, self._anchor = watch, self.centres if start is None else start
        position = (BOOSTING if start is None else PLACING), math.inf, 0
        try:
            stage, _, _ = take_passes(self, position, goal, self._tolerance)
        except CancelledError:
            return math.inf
        return self.sum_of_squares() if stage == SETTLED else math.inf

    def labels_at(self, centres: Floats) -> Indices:
        return self._sample.rows.two_nearest(centres).labels

    def place(self) -> None:
        self._next = self._anchor
        self.regroup(polishing=False)

    def measure(self) -> float:
        return self._round.sse_about_means

    def advance(self, overshoot: float, momentum: float) -> int:
        centres, means = self.centres, self._round.means
        self._next = means + overshoot * (means - centres) + momentum * (means - self._anchor)
        if self._sample.rows.on_sphere and (overshoot or momentum):
            self._next = directions_of(self._next, means)
        self._anchor = means
        return 1

    def regroup(self, polishing: bool) -> int:
        """Rows are not followed, so this tells only whether any has moved."""
        before = self._round
        self._round = now = self._take_round(self._next, may_stop=True)
        if now.tally.sse < self.best.tally.sse or (
            now.is_at_rest and now.tally.sse <= self.best.tally.sse * (1 + _ROUNDING)
        ):
            self.best = now
        has_stalled = polishing and now.tally.sse >= before.tally.sse
        return 0 if now.is_at_rest or has_stalled else 1

    def confirm_rest(self) -> bool:
        return True

    def must_pause(self, boosted: bool) -> bool:
        if self._watch:
            self._watch(boosted)
        return self._monitor.must_stop()

    def _take_round(self, centres: Floats, *, may_stop: bool) -> Round:
        """The first must be finished even if time is up, or there would be no answer."""
        order = self._sample.order_of(centres)
        tally = self._data.tally(centres[order], self._monitor.must_stop if may_stop else None)
        self.work += self._round_work
        sums = tally.sums[order.argsort()]
        divisors = masses = sums[:, -1]
        steps = sums[:, :-1] / np.where(masses > 0, masses, 1)[:, None]
        means = centres + steps
        if self._sample.rows.on_sphere:
            divisors = masses * np.linalg.norm(means, axis=1)
            means = directions_of(means, centres)
            steps = means - centres
        gain = float((divisors * (steps * steps).sum(axis=1)).sum())
        radius = math.sqrt(tally.sse / self._data.mass)
        blur = _ROUNDING * radius + 4 * np.spacing(1.0 if self._sample.rows.on_sphere else 0.0)
        is_at_rest = bool((np.abs(steps) <= blur + np.spacing(np.abs(centres))).all())
        return Round(centres, order, tally, masses, means, max(tally.sse - gain, 0.0), is_at_rest)
