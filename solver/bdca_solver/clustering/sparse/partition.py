"""The partition for sparse data: single moves between running sums, in batches of rows."""

import math
from typing import TYPE_CHECKING

import numpy as np

from bdca_solver.arrays import Floats, Indices, Sparse
from bdca_solver.clustering.data import aligned, whole_blocks
from bdca_solver.clustering.descent import PLACING, POLISHING, SETTLED, take_passes
from bdca_solver.clustering.incumbent import GAIN
from bdca_solver.clustering.kernels.lanes import LANES
from bdca_solver.clustering.rows import Watch
from bdca_solver.clustering.sparse import moves
from bdca_solver.clustering.sparse.index import Index, Matrix
from bdca_solver.clustering.sparse.labels import squared_lengths
from bdca_solver.clustering.sparse.sums import add_up
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.compiler import with_fixed_types
from bdca_solver.monitor import Monitor

if TYPE_CHECKING:
    from bdca_solver.clustering.sparse.rows import SparseRows

_FEWEST_BATCHES, _USUAL_BATCHES = 8, 32
"""A batch's moves are all proposed before any is made, so a batch must be a small share of rows."""
_LEAST_BATCH_WORK, _MOST_BATCH_WORK = 300_000, 20_000_000
_CLOSE_SHARE, _MOST_REVISITS = 16, 8
"""Between two passes over all rows, one in so many is visited again: those nearest to a move."""
_WATCH_WORK = 150
"""Showing the centres sums all rows, so passes must first cost this much for each value."""
_MOST_IDLE_PASSES = 3

_propose, _make_moves = with_fixed_types(moves.propose), with_fixed_types(moves.make_moves)


class SumsPartition:
    """A `Partition` that takes no boosts and no plain DC steps, but only Hartigan's.

    A sparse row is a large part of its own centre in its few columns, so Lloyd's method would stop
    almost at once. The methods from `place` to `must_pause` are the `Steps` of its descent.
    """

    may_boost = False

    def __init__(
        self, rows: "SparseRows", centres: Sparse, pool: ThreadPool, monitor: Monitor, rough: bool
    ) -> None:
        self._rows, self._pool, self._monitor = rows, pool, monitor
        self.tolerance = 1e-4 if rough else 0.0
        (count, _), self._k = rows.shape, centres.shape[0]
        self._pass_work, self.work = rows.labelling_work(self._k), 0
        matrix, width = rows.centred, whole_blocks(self._k) * LANES
        arrays = aligned(6, width)
        arrays[:] = np.array([[0], [0], [1], [np.inf], [0], [1]])
        self._state = moves.State(
            rows=Matrix.of(matrix),
            norms=squared_lengths(matrix),
            weights=rows.weights,
            heaviest=float(rows.weights.max()),
            on_sphere=rows.on_sphere,
            sums=Index.with_room(rows.column_counts, self._k),
            clusters=moves.Clusters(np.zeros(width, np.int64), *arrays),
            labels=np.empty(count, np.int32),
            targets=np.empty(count, np.int32),
            margins=np.empty(count),
        )
        self._total = float((self._state.norms * rows.weights).sum())
        self._all_rows = np.arange(count, dtype=np.int32)
        self.centres = self._start = centres
        self._sse = self._assign(centres)
        self._lowest: tuple[float, Sparse, Indices] = math.inf, None, self._state.labels
        """The lowest local minimum so far: its sum of squares, centres and labels."""
        self._watch: Watch | None = None
        self._watch_due = self._idle_passes = 0
        self._is_fresh = True

    @property
    def masses(self) -> Floats:
        return self._state.clusters.masses[: self._k]

    def sum_of_squares(self) -> float:
        return self._sse

    def descend(
        self, start: Sparse | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        self._start, self._watch, self._idle_passes = start, watch, 0
        position = (POLISHING if start is None else PLACING), math.inf, 0
        stage, _, _ = take_passes(self, position, goal, self.tolerance)
        if stage != SETTLED:
            if watch and self._monitor.stop_reason != "iteration_limit":
                # A descent that is stopped may have come far since it was last shown.
                self._show(watch)
            return math.inf
        self._take_centres()
        if self._sse < self._lowest[0] * (1 - GAIN):
            self._lowest = self._sse, self.centres, self._state.labels.copy()
        return self._sse

    def labels_at(self, centres: Sparse) -> Indices:
        _, lowest, labels = self._lowest
        is_lowest = lowest is not None and not (lowest != centres).nnz
        return labels if is_lowest else self._rows.two_nearest(centres).labels

    def place(self) -> None:
        self._assign(self._start)

    def measure(self) -> float:
        clusters, k = self._state.clusters, self._k
        explained = (clusters.centre_norms[:k] * clusters.divisors[:k]).sum()
        sse = 2 * (self._total - explained) if self._rows.on_sphere else self._total - explained
        return max(float(sse), 0.0)

    def advance(self, overshoot: float, momentum: float) -> int:
        """The centres follow every move by themselves."""
        return 0

    def regroup(self, polishing: bool) -> int:
        before = self.measure()
        moved = self._visit(self._all_rows)
        self._revisit(moved)
        self._is_fresh &= not moved
        # Moves that only rounding favours could go on for ever.
        self._idle_passes = 0 if self.measure() < before else self._idle_passes + 1
        return moved if self._idle_passes < _MOST_IDLE_PASSES else 0

    def confirm_rest(self) -> bool:
        """Running sums are trusted unless some weight is so small that they may have lost it."""
        if self._monitor.stop_reason != "converged":
            return False
        is_safe = self._rows.weights.min() > 1e-4 * self._state.heaviest
        if self._is_fresh or is_safe or self._idle_passes >= _MOST_IDLE_PASSES:
            return True
        self._recount()
        return False

    def must_pause(self, boosted: bool) -> bool:
        if self._watch and self.work >= self._watch_due:
            self._show(self._watch)
        return self._monitor.must_stop()

    def _revisit(self, moved: int) -> None:
        """After a pass that moved few rows, bring those that came nearest to a move to rest."""
        size = len(self._all_rows) // _CLOSE_SHARE
        if not 0 < moved <= size:
            return
        margins = self._state.margins
        close = np.flatnonzero(margins <= np.partition(margins, size)[size]).astype(np.int32)
        for _ in range(_MOST_REVISITS):
            if _CLOSE_SHARE * self._visit(close) <= moved:
                return

    def _visit(self, rows: Indices) -> int:
        """Give those rows their best moves, and count them. It ends early if the run must stop."""
        state, count, moved = self._state, len(self._all_rows), 0
        row_work = self._pass_work / count
        work = min(max(self._pass_work // _USUAL_BATCHES, _LEAST_BATCH_WORK), _MOST_BATCH_WORK)
        step = 1 + min(int(work / row_work), count // _FEWEST_BATCHES)

        def propose(first: int, last: int, batch: Indices) -> None:
            _propose(first, last, state, batch, aligned(len(state.clusters.masses)))

        for start in range(0, len(rows), step):
            if self._monitor.must_stop():
                break
            batch = rows[start : start + step]
            self._pool.share(propose, len(batch), int(row_work * len(batch)), batch)
            moved += _make_moves(state, batch)
        self.work += int(row_work * len(rows)) + moved * 20 * self._rows.values // count
        return moved

    def _assign(self, centres: Sparse) -> float:
        """Give each row to its nearest centre. Returns the sum of squares about those centres."""
        nearest = self._rows.two_nearest(centres)
        self._state.labels[:] = nearest.labels
        self.work += self._pass_work
        self._recount()
        return float((self._rows.weights * nearest.squares).sum())

    def _recount(self) -> None:
        state, k, weights = self._state, self._k, self._rows.weights
        sums = add_up(self._rows.centred, state.labels, weights, k)
        state.sums.hold(sums)
        state.clusters.sizes[:k] = np.bincount(state.labels, minlength=k)
        state.clusters.masses[:k] = np.bincount(state.labels, weights, k)
        state.clusters.sum_norms[:k] = squared_lengths(sums)
        moves.refresh(state, k)
        self.work += 20 * self._rows.values
        self._is_fresh = True

    def _take_centres(self) -> None:
        self.centres, _ = self._rows.centroids(self._state.labels, self.centres)
        self._sse = self.measure()
        self.work += 20 * self._rows.values

    def _show(self, watch: Watch) -> None:
        self._take_centres()
        self._watch_due = self.work + _WATCH_WORK * self._rows.values
        watch(False)
