"""The labels with the least sum of squares that keep the limits, for given centres.

A scan compares every row with every centre, and keeps a shortlist for each row. The transportation
problem is then solved only for the frontier, the rows near a boundary, and only over shortlists.
That sets new prices, which the next scan tests: if no row would pay less elsewhere, the labels are
optimal among all. A shortlist includes the row's present cluster, so a solution always exists.

Under a limit on weights, the problem may split a few rows. Each gets the label of its largest part,
so those labels can exceed the limit a little: `rounding.py` mends that.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.data import Data, read_only
from bdca_solver.clustering.limits import flow, greedy, payments
from bdca_solver.clustering.limits.network import CHOICES, OPTION, WORK, new_network
from bdca_solver.clustering.limits.payments import BLOCK, BY_ROW, BY_WEIGHT, MASS, SIZE
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.feasibility import Capacity

_WORK_PER_CALL = 20_000_000
_WORK_OF_A_CALL = 30_000
_FEW_ROUNDS = 6
"""Where optimal labels are not needed, or not to be had, `solve` stops after so many rounds."""
_SAMPLE_STEP, _LEAST_SAMPLE_CLUSTER = 6, 12
"""The first prices come from every sixth row, if that leaves twelve to a cluster."""

_NARROWEST, _WIDTH_PER_MOVE = 0.06, 2
"""A row is in the frontier if its gap is below a share of its cluster's mean gap. That share is at
least the first number, plus the second times the share of the cluster's rows that moved lately."""


class Frontier(NamedTuple):
    rows: Indices
    origins: Floats
    fixed_sums: Floats
    """The sums over all other rows, about `origins`."""


class PricedAssignment:
    """Labels and prices for the `centres`, which the caller moves. Call `start` first."""

    def __init__(
        self,
        data: Data,
        capacity: Capacity,
        centres: Floats,
        pool: ThreadPool,
        must_stop: Callable[[], bool],
    ) -> None:
        count, k = len(data.points), capacity.k
        self.data = data
        self.capacity = capacity
        self.centres = centres.copy()
        self.labels = np.zeros(count, np.int32)
        self.prices = np.zeros((2, k))
        self.size_limits = capacity.size_limits
        self.weight_limits = np.repeat([[0.0], [capacity.max_weight]], k, axis=1)
        self.pinned = np.zeros(count, np.bool_)
        """The rows that keep their labels."""
        self.shortlists = np.empty((count, CHOICES), np.int32)
        self.gaps = np.empty(count)
        """What each row would pay more in the next best cluster, as of the last scan."""
        self.must_stop = must_stop
        self.scan_work = _WORK_OF_A_CALL + count * (60 + k * (data.points.shape[1] + 6) // 6)
        self._pool = pool
        self._work = 0
        self._moves = np.zeros(k)
        self._network = new_network(count, k)
        self._options = np.empty(count * CHOICES, OPTION)
        # Sizes come last, so that they are always kept exactly. There must be at least one kind,
        # even where rounding a sample's limits outwards has left none in force.
        self._kinds = [BY_WEIGHT] if capacity.max_weight < math.inf else []
        if capacity.limits_sizes(count) or not self._kinds:
            self._kinds.append(BY_ROW)

    @property
    def work(self) -> int:
        return self._work + int(self._network.counts[WORK])

    @property
    def is_exact(self) -> bool:
        """Whether only sizes are limited, so that no row is ever split."""
        return BY_WEIGHT not in self._kinds

    def largest_price(self) -> float:
        """The most that prices add to, or take from, the payment of a row of mean weight."""
        return float(self._price_sizes() @ [1, self.data.weights.mean()])

    def count_work(self, work: int) -> None:
        self._work += work

    def start(self) -> None:
        """Take prices from a sample of the rows, and labels that keep the limits on sizes."""
        points, weights = self.data
        if len(points) >= _SAMPLE_STEP * _LEAST_SAMPLE_CLUSTER * self.capacity.k:
            every = slice(None, None, _SAMPLE_STEP)
            sample = Data(read_only(points[every].copy()), weights[every].copy())
            capacity = self.capacity.for_sample(sample.weights, weights)
            rough = PricedAssignment(sample, capacity, self.centres, self._pool, self.must_stop)
            rough.start()
            rough.solve(roughly=True)
            self.prices, self._work = rough.prices, self._work + rough.work
        self.scan()
        self.labels = self.filled(np.where(self.gaps < 0, self.shortlists[:, 1], self.labels))

    def solve(self, *, roughly: bool = False) -> bool:
        """Improve the labels until a scan shows them to be optimal. Returns whether one did."""
        for turn in range(
            _FEW_ROUNDS if roughly or not self.is_exact else 100 + 2 * self.capacity.k
        ):
            if turn and self.must_stop():
                break
            if not self.scan() and turn:
                return True
            if self.reassign(self.frontier(widening=2.0 ** min(turn, 30))) is None:
                break
        return False

    def scan(self) -> int:
        """Make new shortlists, and count the rows that would pay less in another cluster."""
        points, weights = self.data
        inputs = points, weights, self.centres, self.prices, self._price_sizes(), self.labels

        def find(first: int, last: int) -> None:
            block = np.empty((points.shape[1] + 6, BLOCK))
            payments.find_shortlists(first, last, *inputs, block, self.shortlists, self.gaps)

        self._pool.share(find, -(-len(points) // BLOCK), self.scan_work // 2)
        self._work += self.scan_work
        misplaced = self.labels[(self.gaps < 0) & ~self.pinned]
        self._moves += np.bincount(misplaced, minlength=self.capacity.k)
        return len(misplaced)

    def frontier(self, widening: float = 1.0) -> Frontier:
        """The rows that may move until the next scan. The more have moved lately, the more may."""
        k, labels = self.capacity.k, self.labels
        sizes = np.bincount(labels, minlength=k).clip(1)
        activity = (self._moves + self._moves.mean() + 2) / sizes
        shares = widening * (_NARROWEST + _WIDTH_PER_MOVE * activity)
        widths = shares.clip(max=1) * np.bincount(labels, self.gaps.clip(0), k) / sizes
        widths[shares > 1] = np.inf
        near = (self.gaps <= widths[labels]) & ~self.pinned
        self._moves[:] = 0
        fixed_sums = self.sums(np.flatnonzero(~near).astype(np.int32), self.centres)
        return Frontier(np.flatnonzero(near).astype(np.int32), self.centres.copy(), fixed_sums)

    def reassign(self, frontier: Frontier) -> int | None:
        """Solve the frontier's transportation problem. Returns how many rows moved.

        If the run must stop first, it returns None, and the sizes still keep their limits.
        """
        options = self._options[: len(frontier.rows) * CHOICES]
        for kind in self._kinds:
            payments.choose_options(
                frontier.rows,
                *self.data,
                self.centres,
                self.prices,
                self._price_sizes(),
                kind,
                self.labels,
                self.shortlists,
                options,
            )
            self._work += _WORK_OF_A_CALL + len(frontier.rows) * (30 + 4 * self.centres.shape[1])
            if not self._transport(options, frontier.fixed_sums, kind):
                return None
        return payments.take_labels(frontier.rows, options, self.labels, self._moves)

    def sums(self, chosen: Indices, origins: Floats) -> Floats:
        """The sums over those rows in each cluster, as `payments.py` lays them out."""
        sums = np.zeros((len(origins), origins.shape[1] + 3))
        payments.add_rows(chosen, *self.data, self.labels, origins, sums)
        self._work += len(chosen) * (4 + origins.shape[1])
        return sums

    def squares(self, labels: Indices, centres: Floats | None = None) -> Floats:
        """Each row's squared distance to the centre that `labels` gives it."""
        squares = np.empty(len(labels))
        payments.measure(
            self.data.points, self.centres if centres is None else centres, labels, squares
        )
        return squares

    def filled(self, wishes: Indices) -> Indices:
        """Labels that keep the limits on sizes. A row gets its label in `wishes` if there is room.

        Rows are placed from the centres outwards. Those that are heavier than a cluster's share of
        the spare capacity go first; any other row always fits into the lightest cluster.
        """
        weights, capacity = self.data.weights, self.capacity
        heavy = weights > capacity.max_weight - weights.sum() / capacity.k
        order = np.where(heavy, -weights, self.squares(wishes)).argsort(kind="stable")
        return self.fill(order.astype(np.int32), wishes.copy())

    def fill(self, order: Indices, labels: Indices) -> Indices:
        """Place the rows in that order, as `greedy.fill` does."""
        capacity = self.capacity
        spare_rows = len(labels) + capacity.fillers - int(self.size_limits[0].sum())
        sizes, masses = np.zeros((2, capacity.k))
        greedy.fill(
            order,
            *self.data,
            self.centres,
            self.prices,
            self.size_limits,
            spare_rows,
            capacity.max_weight,
            labels,
            sizes,
            masses,
        )
        self._work += _WORK_OF_A_CALL + 100 * len(labels)
        return labels

    def _transport(self, options: np.ndarray, fixed_sums: Floats, kind: int) -> bool:
        held = fixed_sums[:, SIZE if kind == BY_ROW else MASS].copy()
        limits = self.size_limits if kind == BY_ROW else self.weight_limits
        fillers, prices = self.capacity.fillers if kind == BY_ROW else 0, self.prices[kind]
        for call in itertools.count():
            work_limit = int(self._network.counts[WORK]) + _WORK_PER_CALL + 40 * len(options)
            if flow.transport(self._network, options, held, limits, fillers, prices, work_limit):
                break
            if self.must_stop():
                return False
            # Real amounts can move in ever smaller parts. Rounding mends what is then left over.
            if kind == BY_WEIGHT and call > len(options) * self.capacity.k // 10_000:
                break
        # If no cluster has slack, only differences of prices count, and all would drift upwards.
        if kind == BY_WEIGHT or self.capacity.min_size == self.capacity.max_size:
            prices -= prices.min()
        return True

    def _price_sizes(self) -> Floats:
        sizes: Floats = np.abs(self.prices).max(axis=1)
        return sizes
