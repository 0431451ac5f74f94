"""The partition of shards: each pass is a round, which labels all rows afresh and adds them up."""

import math
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.centres import directions_of
from bdca_solver.clustering.descent import PLACING, SETTLED, take_passes
from bdca_solver.clustering.incumbent import GAIN, Incumbent
from bdca_solver.clustering.rows import Watch
from bdca_solver.clustering.shards.dataset import Dataset
from bdca_solver.clustering.shards.passes import Question, Tally
from bdca_solver.clustering.task import Task

ROUND_WORK = 10**12
"""The work of any round. Beside it, what the search does on the sample counts for nothing."""
_ROUNDING = 1e-13
"""A sum over a cluster may be off by this share of the rows' distances from their centres."""


class Round(NamedTuple):
    """Centres, and what is known of them from all rows."""

    centres: Floats
    tally: Tally
    sse: float
    means: Floats
    """The best centre for each cluster. An empty one keeps its own."""
    sse_about_means: float
    is_at_rest: bool
    """Whether every cluster has its centre on its mean, as nearly as double precision can tell."""


class ShardPartition:
    """A `Partition` whose caller holds nothing for a row, and whose shards can be read again.

    Its centres are always those of a round, so their sum of squares is exact. A descent ends once a
    plain step gains less than the share `tolerance`. `labels_at` speaks of the sample's rows, from
    which the search takes its proposals. Every round but the first raises `CancelledError` as soon
    as the run must stop.

    The methods from `place` to `must_pause` are the `Steps` of its descent.
    """

    may_boost = True

    def __init__(self, data: Dataset, sample: Task, centres: Floats, incumbent: Incumbent) -> None:
        self._data, self._sample, self._incumbent = data, sample, incumbent
        self._watch: Watch | None = None
        self._anchor = self._next = centres
        self.tolerance = 0.0
        self.work = 0
        self._round = self.best = self._evaluate(centres)
        """The round with the lowest sum of squares."""

    @property
    def centres(self) -> Floats:
        return self._round.centres

    @property
    def masses(self) -> Floats:
        return self._round.tally.sums[:, -1]

    def sum_of_squares(self) -> float:
        return self._round.sse

    def descend(
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        self._watch, self._anchor = watch, self.centres if start is None else start
        stage, _, _ = take_passes(self, (PLACING, math.inf, 0), goal, self.tolerance)
        return self._round.sse if stage == SETTLED else math.inf

    def labels_at(self, centres: Floats) -> Indices:
        return self._sample.rows.two_nearest(centres).labels

    def split(self, centres: Floats, planes: Floats) -> tuple[Floats, Floats]:
        """Each cluster's sums about its centre: those of all its rows, and those beyond a plane."""
        self.go_to(centres)
        return self._round.tally.sums, self._tally(centres, planes).sums

    def place(self) -> None:
        self.go_to(self._anchor)

    def measure(self) -> float:
        return self._round.sse_about_means

    def advance(self, overshoot: float, momentum: float) -> int:
        centres, means, rows = self.centres, self._round.means, self._sample.rows
        ahead = means + overshoot * (means - centres) + momentum * (means - self._anchor)
        if rows.on_sphere and overshoot:
            ahead = directions_of(ahead, means)
        if len(empty := np.flatnonzero(self.masses == 0)):
            losses = rows.weights * rows.two_nearest(means).squares
            worst = np.argsort(-losses, kind="stable")[: len(empty)].astype(np.int32)
            ahead[empty] = means[empty] = rows.fetch(worst)
        self._anchor, self._next = means, centres if self._round.is_at_rest else ahead
        return 1

    def regroup(self, polishing: bool) -> int:
        """Rows are not followed, so this tells only whether any has moved."""
        before = self._round.sse
        self.go_to(self._next)
        has_stalled = polishing and self._round.sse >= before
        return 0 if self._round.is_at_rest or has_stalled else 1

    def confirm_rest(self) -> bool:
        return True

    def must_pause(self, boosted: bool) -> bool:
        if self._watch:
            self._watch(boosted)
        return self._incumbent.monitor.must_stop()

    def go_to(self, centres: Floats) -> None:
        known = (each for each in (self._round, self.best) if np.array_equal(each.centres, centres))
        self._round = now = next(known, None) or self._evaluate(centres)
        if now.sse < self.best.sse * (1 + GAIN * (now.is_at_rest - self.best.is_at_rest)):
            self.best = now

    def _tally(self, centres: Floats, planes: Floats | None = None) -> Tally:
        """The first round is finished even if time is up, or there would be no answer."""
        question = Question(centres, self._sample.order_of(centres), planes)
        tally = self._data.tally(question, self._incumbent.monitor.must_stop if self.work else None)
        self.work += ROUND_WORK
        self._incumbent.advance(self.work)
        return tally

    def _evaluate(self, centres: Floats) -> Round:
        tally = self._tally(centres := np.array(centres, np.float64, order="C"))
        divisors = masses = tally.sums[:, -1]
        safe = np.where(masses > 0, masses, np.inf)
        steps = tally.sums[:, :-1] / safe[:, None]
        means, rounding = centres + steps, np.spacing(np.abs(centres))
        if self._sample.rows.on_sphere:
            divisors = masses * np.linalg.norm(means, axis=1)
            means = directions_of(means, centres)
            steps, rounding = means - centres, np.full_like(centres, _ROUNDING)
        rounding += _ROUNDING * np.sqrt(tally.sses / safe)[:, None]
        is_at_rest = bool(masses.all() and (np.abs(steps) <= rounding).all())
        sse, gain = float(tally.sses.sum()), float((divisors * (steps * steps).sum(axis=1)).sum())
        return Round(centres, tally, sse, means, max(sse - gain, 0.0), is_at_rest)
