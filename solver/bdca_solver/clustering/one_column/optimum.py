"""The k clusters of one column that have the least sum of squares.

Optimal clusters are segments of the sorted values. The least sum of squares is convex in k, so for
each k there is a penalty per segment under which k segments are best (Grønlund and others, 2017).
One pass finds the best segments for a penalty, in memory that is linear in the rows, and a few
passes find the penalty, however large k is.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.assigner import Assigner
from bdca_solver.clustering.auto import Minimum, Run
from bdca_solver.clustering.data import Data
from bdca_solver.clustering.one_column.segments import SUM_COLUMNS, cut
from bdca_solver.clustering.task import Task
from bdca_solver.monitor import Monitor
from bdca_solver.options import Effort
from bdca_solver.results import Clustering

_MOST_VALUES = 5_000_000
"""The most distinct values to solve for. A pass over them takes a second, and cannot be stopped."""
_SECONDS_PER_VALUE = 2e-6
"""A generous estimate for all passes together. Under a shorter time limit the search runs."""
_MOST_PASSES = 100
_RUN_LENGTH = 32
"""The first guess of the penalty comes from a column in which this many values are merged."""
_TOLERANCE = 1e-10
"""Rounding may hide a better solution only by this share of the sum of squares."""
_LEAST_WEIGHT = 2.0**-80
"""As a share of the total. A much lighter value would vanish from the prefix sums, and a segment of
such values would get an arbitrary cost."""
_LARGEST_PENALTY = 1000
"""The largest penalty to trust, as a multiple of the sum of squares. Beside a larger one, rounding
would hide differences in that sum."""


class Optimum(NamedTuple):
    centres: Floats
    """Shape (k, 1), in increasing order."""
    labels: Indices
    sse: float


class SolvedRun(Run):
    """A run whose optimum is known, so that there is nothing to search or to recombine."""

    def __init__(self, task: Task, assigner: Assigner, monitor: Monitor, optimum: Optimum) -> None:
        super().__init__(task, assigner, monitor)
        self._optimum = optimum
        self.incumbent.offer_minimum("start", optimum.centres, optimum.sse)

    def explore(self, effort: Effort, island: int = 0, start: Floats | None = None) -> Minimum:
        return Minimum(self._optimum.centres, self._optimum.sse)

    def recombine(self, minima: Sequence[Minimum]) -> None:
        pass

    def answer(self) -> Clustering:
        answer = self._assigner.answer(self._optimum.centres, self._optimum.labels)
        # The test fails only where doubles cannot hold the optimal centres.
        return replace(answer, optimal=answer.d_stationary)


class _Segments(NamedTuple):
    """The best segments under a penalty."""

    starts: Indices
    sse: float
    penalty: float
    error: float = 0.0
    """A bound on the rounding error in the sums of squares that chose them."""


def find_optimum(data: Data, k: int, monitor: Monitor) -> Optimum | None:
    """None if that would take too long, if the run must stop, or if rounding spoils the proof."""
    if monitor.max_iterations < _MOST_PASSES:
        return None
    column = _Column.of(data)
    count = len(column.values)
    if count > _MOST_VALUES or count * _SECONDS_PER_VALUE > monitor.time_limit_s:
        return None
    raised, raising_error = column.with_least_weight()
    segments = _find_penalty(raised, k, monitor)
    if segments is None or segments.error + raising_error > _TOLERANCE * segments.sse > 0:
        return None
    labels = column.values[segments.starts[1:]].searchsorted(data.points[:, 0], side="right")
    return Optimum(column.means(segments.starts)[:, None], labels.astype(np.int32), segments.sse)


class _Column(NamedTuple):
    """The distinct values in increasing order, each with the total weight of its rows."""

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, data: Data) -> Self:
        values, weights = data.points[:, 0].astype(np.float64, copy=False), data.weights
        if weights.min() == weights.max():
            values = np.sort(values)
        else:
            order = values.argsort()
            values, weights = values[order], weights[order]
        firsts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
        return cls(values[firsts], np.add.reduceat(weights, firsts))

    def with_least_weight(self) -> tuple["_Column", float]:
        """The column with its tiniest weights raised, and the most that this adds to any cost."""
        least = _LEAST_WEIGHT * self.weights.sum()
        if not (count := np.count_nonzero(self.weights < least)):
            return self, 0.0
        error = count * least * (self.values[-1] - self.values[0]) ** 2
        return _Column(self.values, self.weights.clip(least)), float(error)

    def coarsened(self) -> "_Column":
        """Runs of neighbours replaced by their means. No run spans one of the widest gaps."""
        gaps = np.diff(self.values, prepend=self.values[0])
        is_start = gaps > np.quantile(gaps, 1 - 1 / _RUN_LENGTH)
        is_start[::_RUN_LENGTH] = True
        starts = np.flatnonzero(is_start).astype(np.int32)
        return _Column(self.means(starts), np.add.reduceat(self.weights, starts))

    def means(self, starts: Indices) -> Floats:
        return self.values[starts] + self._offsets(starts)[1]

    def _offsets(self, starts: Indices) -> tuple[Floats, Floats]:
        """Each value, and each segment's mean, less the first value of the segment."""
        lengths = np.diff(starts, append=len(self.values))
        offsets = self.values - self.values[starts].repeat(lengths)
        totals = np.add.reduceat(self.weights * offsets, starts)
        return offsets, totals / np.add.reduceat(self.weights, starts)

    def sum_of_squares(self, starts: Indices) -> float:
        offsets, means = self._offsets(starts)
        offsets -= means.repeat(np.diff(starts, append=len(self.values)))
        return float((self.weights * offsets * offsets).sum())

    def cut(self, penalty: float) -> _Segments:
        rows = len(self.values) + 1
        sums, queue = np.empty((rows, SUM_COLUMNS)), np.empty((rows, 2), np.int32)
        space = sums, np.empty(rows), queue, np.empty(rows, np.int32)
        count, error = cut(self.values, self.weights, penalty, *space)
        starts = queue[:count, 0][::-1].copy()
        return _Segments(starts, self.sum_of_squares(starts), penalty, error)


def _find_penalty(column: _Column, k: int, monitor: Monitor) -> _Segments | None:
    """Narrow down the penalty between one that gives fewer than k segments and one that gives more.

    Under the penalty at which those two cost the same, either a count between them is better, or
    all counts between them are equally good.
    """
    whole = np.zeros(1, np.int32)
    fewer = _Segments(whole, column.sum_of_squares(whole), math.inf)
    more = _Segments(np.arange(len(column.values), dtype=np.int32), 0.0, 0.0)
    if k in (1, len(more.starts)):
        return fewer if k == 1 else more
    is_long = len(column.values) > _RUN_LENGTH * max(4 * k, 64)
    rough = _find_penalty(column.coarsened(), k, monitor) if is_long else None
    # For evenly spread values the sum of squares goes as 1/k², so the penalty goes as 1/k³.
    guess = rough.penalty if rough else 2 * fewer.sse / k**3
    for _ in range(_MOST_PASSES):
        if monitor.must_stop():
            break
        guessing = more.penalty < guess < fewer.penalty
        break_even = (fewer.sse - more.sse) / (len(more.starts) - len(fewer.starts))
        found = column.cut(guess if guessing else break_even)
        count = len(found.starts)
        if count == k:
            if found.penalty <= _LARGEST_PENALTY * found.sse:
                return found
            guess = 2 * found.sse  # No further cut can gain this much, so k segments remain.
            continue
        between = len(fewer.starts) < count < len(more.starts)
        if not (between or guessing):
            starts = _splice(fewer.starts, more.starts, k, len(column.values))
            error = max(fewer.error, more.error, found.error)
            return _Segments(starts, column.sum_of_squares(starts), found.penalty, error)
        if between:
            fewer, more = (found, more) if count < k else (fewer, found)
        guess = found.penalty * (count / k) ** 3 if between else 0.0
    return None


def _splice(fewer: Indices, more: Indices, k: int, length: int) -> Indices:
    """k segments that are as good as two solutions which are best under the same penalty.

    Where a segment of `more` lies within one of `fewer`, the head of the one and the tail of the
    other cost no more than they did (the Monge property). One such place gives exactly k.
    """
    extra = k - len(fewer)
    ends, inner_ends = np.append(fewer[1:], length), more[extra + 1 : k + 1]
    place = int((inner_ends <= ends).argmax())
    return np.concatenate([more[: place + extra + 1], fewer[place + 1 :]])
