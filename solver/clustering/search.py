"""A local minimum, and the direct searches that lead from it to lower ones."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from solver.arrays import Floats, Indices
from solver.clustering.data import Data
from solver.clustering.local import LocalSolver
from solver.clustering.recombination import crossover
from solver.clustering.relocation import draw_jumps, rank_exchanges
from solver.clustering.report import GAIN, Report
from solver.clustering.seeding import fill_empty
from solver.clustering.threads import ThreadPool
from solver.results import Step

_WORTHWHILE = 3e-4
"""The share of the sum of squares that a certain gain must be, to be taken past a work limit."""


class Search:
    """`descend` comes first. Each other method then tries moves of one kind.

    The work that they charge for their own steps is fitted to profiles, in the local solver's unit.
    """

    def __init__(
        self,
        data: Data,
        start: Floats,
        random: np.random.Generator,
        pool: ThreadPool,
        report: Report,
        tolerance: float = 0.0,
    ) -> None:
        self._data = data
        self._random = random
        self._pool = pool
        self._report = report
        self._local = LocalSolver(data, start, pool, report.monitor, tolerance)
        self.centres = start
        self.sse = math.inf

    @property
    def work(self) -> int:
        return self._local.work

    def descend(self) -> None:
        """From the start to the first local minimum, with each pass as an iterate."""
        self._offer("start" if self._report.sse == math.inf else "search")
        if self._report.monitor.must_stop():
            return
        # A descent fills empty clusters too, but only one in each pass.
        any_empty = not self._local.partition.clusters.sizes.all()
        sse = self._local.run(
            fill_empty(self._data, self.centres, self._random, self._pool) if any_empty else None,
            watch=lambda boosted: self._offer("boost" if boosted else "dca"),
        )
        self._keep("dca", sse)

    def exchange(self, more_work: float) -> None:
        """Split some clusters and give up as many, in batches that halve when they fail.

        Once the work is spent, it makes only the exchanges that are certain to gain.
        """
        work_limit = self.work + more_work
        count = 1 + len(self.centres) // 8
        while self._can_gain():
            exchanges = rank_exchanges(self._local.partition, self._random)
            hopeful = min(count, len(exchanges.split)) if self.work < work_limit else 0
            self._local.charge(200_000 + 4 * self._data.points.size)
            certain = exchanges.certain if exchanges.surplus > _WORTHWHILE * self.sse else 0
            count = max(hopeful, certain)
            while count and not self._attempt(exchanges.applied(self.centres, count)):
                count = count // 2 if self._can_gain() else 0
                if self.work >= work_limit:
                    count = min(count, certain)
            if not count:
                return

    def jump(self, work_limit: float, most_failures: int) -> None:
        """Try one centre at a time on a random point."""
        data, (k, columns) = self._data, self.centres.shape

        def starts() -> Iterator[Floats]:
            while True:
                self._local.charge(50_000 + len(data.points) * (10 + k * (columns + 6) // 32))
                for centre, row in draw_jumps(data, self.centres, self._random, self._pool):
                    start = self.centres.copy()
                    start[centre] = data.points[row]
                    yield start

        self._try(starts().__next__, work_limit, most_failures)

    def inherit(self, donors: Sequence[Floats], work_limit: float, most_failures: int) -> None:
        """Try regions of other local minima in place of this one's."""
        turns = itertools.cycle(donors)

        def child() -> Floats:
            self._local.charge(30_000 + 4 * self.centres.size)
            return crossover(self.centres, next(turns), self._random)

        self._try(child, self.work + work_limit, most_failures)

    def labels_at(self, centres: Floats) -> Indices:
        self._local.partition.place(centres)
        return self._local.partition.labels()

    def _try(self, propose: Callable[[], Floats], work_limit: float, most_failures: int) -> None:
        failures = 0
        while self.work < work_limit and failures < most_failures and self._can_gain():
            failures = 0 if self._attempt(propose()) else failures + 1

    def _can_gain(self) -> bool:
        return self.sse > 0 and len(self.centres) > 1 and not self._report.monitor.must_stop()

    def _attempt(self, start: Floats) -> bool:
        return self._keep("search", self._local.run(start, self.sse))

    def _keep(self, step: Step, sse: float) -> bool:
        better = sse < self.sse * (1 - GAIN)
        if better:
            self.centres, self.sse = self._local.partition.clusters.centres.copy(), sse
            self._report.offer_minimum(step, self.centres, sse)
        self._report.advance(self.work)
        return better

    def _offer(self, step: Step) -> None:
        partition = self._local.partition
        self._report.offer(step, partition.clusters.centres, partition.sum_of_squares())
