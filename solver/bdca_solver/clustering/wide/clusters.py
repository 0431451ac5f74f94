"""The clusters of a partition of wide data: their running sums, and the moves of their centres."""

import numpy as np

from bdca_solver.arrays import Flags, Floats
from bdca_solver.clustering.centres import directions_of
from bdca_solver.clustering.data import Data, aligned
from bdca_solver.clustering.kernels.chunks import ChunkQueue
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.wide import moves
from bdca_solver.clustering.wide.state import Centres, Clusters, Proposals, Shortlists, State

_ROWS_PER_CHUNK = 128
_MOST_TURNOVER = 1e4
"""Sums are taken afresh once their terms add up to this many times the inertia that is left."""
_COOLING = 1 / 16
"""Hartigan's factors are then those of so light a point. They still break every tie."""
_MOST_RECOUNTS = 50
"""A recount brings a centre 15 digits nearer to its mean, so this many suffice for any double."""


class RunningClusters:
    """Holds the kernels' state, and keeps its sums accurate and its clusters in use."""

    def __init__(
        self, data: Data, lists: Shortlists, centres: Centres, pool: ThreadPool, on_sphere: bool
    ) -> None:
        count, (k, columns) = len(data.points), centres.positions.shape
        queue = ChunkQueue.of(1 + count // _ROWS_PER_CHUNK)
        self.sums = Clusters(
            offsets=aligned(k, columns),
            masses=np.zeros(k),
            inertias=np.zeros(k),
            sizes=np.zeros(k, np.int64),
            unsettled=np.ones(k, np.bool_),
            peak_masses=np.zeros(k),
            turnovers=np.zeros(k),
        )
        proposals = Proposals(
            rows=np.empty(count, np.int32),
            targets=np.empty(count, np.int32),
            counts=np.zeros((len(queue.scanned), 2), np.int32),
            verifying=np.zeros(1, np.bool_),
        )
        self.state = State(*data, lists, centres, self.sums, proposals, queue, on_sphere)
        self.work = 0
        self._pool = pool
        self._least_weight = data.least_weight
        self.is_cooling = False
        """Whether points move only if they are nearly as near to a rival as to their centre."""
        self.anchor = aligned(k, columns)
        self.anchor[:] = centres.positions
        self._moved, self._lengths = np.zeros(k, np.bool_), np.zeros(k)
        self._recount(np.ones(k, np.bool_))

    def centroids(self) -> Floats:
        positions = self.state.centres.positions
        means = positions + self.sums.offsets
        return directions_of(means, positions) if self.state.on_sphere else means

    def sum_of_squares(self) -> float:
        """About the `centroids`."""
        inertias = self.sums.inertias
        if self.state.on_sphere:
            inertias = 2 * inertias / (1 + self._mean_lengths())
        return float(inertias.sum())

    def place(self, positions: Floats) -> None:
        """Put the centres there. Their points stay with them."""
        steps = positions - self.state.centres.positions
        squares, moved = np.einsum("ij,ij->i", steps, steps), steps.any(axis=1)
        self.state.centres.positions[:] = positions
        self.sums.offsets[:] -= steps
        self.sums.turnovers[:] += self.sums.masses * squares
        self.sums.unsettled[:] |= moved
        self._moved |= moved
        self._lengths += np.sqrt(squares)
        self.work += 5 * steps.size

    def advance(self, overshoot: float = 0.0, momentum: float = 0.0) -> None:
        """Move the centres to their means, and beyond by shares of this step and of the last."""
        self._move(self.sums.unsettled.copy(), overshoot, momentum)
        # Hartigan's factors for the lightest point. A move that gains for it gains for any other.
        centres, weight = self.state.centres, self._least_weight
        weight *= _COOLING if self.is_cooling else 1
        if self.state.on_sphere:
            # These are the factors at a right angle. At any smaller one, they favour a move more.
            lengths = np.maximum(self.sums.masses * self._mean_lengths(), weight)
            centres.joining[:] = 2 * lengths / (lengths + weight + np.hypot(lengths, weight))
            centres.leaving[:] = 2 * lengths / (lengths - weight + np.hypot(lengths, weight))
            return
        masses = np.maximum(self.sums.masses, weight)
        centres.joining[:] = masses / (masses + weight)
        centres.leaving[:] = masses / np.maximum(masses - weight, masses / 2)

    def take_moves(self) -> tuple[Flags, Floats]:
        """Which centres have changed since the last call, and the length of each one's path."""
        taken = self._moved, self._lengths
        self._moved, self._lengths = np.zeros_like(self._moved), np.zeros_like(self._lengths)
        return taken

    def repair(self) -> bool:
        """Recount the sums that rounding has spoilt, and give a point to each empty cluster.

        Returns whether a point was moved.
        """
        self._recount_spoilt()
        if self.sums.sizes.all() or not self._fill_empty():
            return False
        self._recount_spoilt()
        return True

    def _mean_lengths(self) -> Floats:
        """Of means of unit vectors, which fall short of 1 by their spread."""
        spreads = self.sums.inertias / np.maximum(self.sums.masses, 1e-300)
        return np.asarray(np.sqrt(np.clip(1 - spreads, 0, 1)))

    def _recount_spoilt(self) -> None:
        running = self.sums
        for attempt in range(_MOST_RECOUNTS):
            spoilt = running.turnovers > _MOST_TURNOVER * running.inertias
            spoilt |= running.masses < moves.TRUSTED_MASS * running.peak_masses
            if not spoilt.any():
                return
            if attempt:  # Sums about a centre that lies far from its points lose their digits.
                self._move(spoilt)
            self._recount(spoilt)

    def _fill_empty(self) -> bool:
        """Give each empty cluster one of the costliest points. Returns whether any point moved."""
        state, filled = self.state, False
        labels, empty = state.lists.labels, np.flatnonzero(self.sums.sizes == 0)
        distances = state.lists.upper_bounds + state.centres.drift[labels]
        costs = np.where(
            self.sums.inertias[labels] > 0, np.sqrt(state.weights) * distances, -np.inf
        )
        rows = np.argpartition(-costs, min(len(empty), len(costs) - 1))[: len(empty)]
        self.work += 20 * len(costs)
        # As int32, for which the kernel is compiled already.
        for centre, row in np.column_stack([empty, rows]).astype(np.int32):
            source = labels[row]
            gap = state.points[row] - state.centres.positions[source] - self.sums.offsets[source]
            if self.sums.sizes[source] > 1 and (gap * gap).any():
                moves.transfer(state, row, centre)
                filled = True
        return filled

    def _move(self, chosen: Flags, overshoot: float = 0.0, momentum: float = 0.0) -> None:
        work = 3 * self.state.points.shape[1] * int(np.count_nonzero(chosen))
        arguments = self.state.centres, self.sums, chosen, self.anchor, overshoot, momentum
        move = moves.turn_centres if self.state.on_sphere else moves.move_centres
        # Sharing this dismisses the threads that wait for the next pass, so it must be worth more.
        self._pool.share(move, len(chosen), work // 8, *arguments, self._lengths)
        self._moved |= chosen
        self.work += work

    def _recount(self, chosen: Flags) -> None:
        running = self.sums
        running.offsets[chosen] = 0
        count, columns = self.state.points.shape
        members = count if chosen.all() else int(running.sizes[chosen].sum())
        work, totals = count + members * columns, np.zeros((len(chosen), 3))
        arguments = self.state, chosen, running.offsets, totals
        self._pool.share(moves.add_members, len(chosen), work, *arguments)
        self.work += work
        masses, squares, sizes = totals[chosen].T
        offsets = running.offsets[chosen] / np.where(masses > 0, masses, 1)[:, None]
        running.offsets[chosen] = offsets
        running.masses[chosen] = running.peak_masses[chosen] = masses
        running.inertias[chosen] = squares - masses * np.einsum("ij,ij->i", offsets, offsets)
        running.turnovers[chosen] = squares
        running.sizes[chosen] = sizes
        running.unsettled[chosen] = True
