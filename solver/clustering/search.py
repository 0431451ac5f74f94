"""The best local minimum found so far, and the searches that improve on it."""

import math

import numpy as np

from solver.arrays import Floats
from solver.clustering.data import Data
from solver.clustering.descent import Descent
from solver.clustering.kernels.descent import BOOSTING, STARTING
from solver.clustering.relocation import draw_jumps, rank_exchanges
from solver.clustering.report import Report
from solver.clustering.team import Team
from solver.monitor import Monitor

GAIN = 1e-10
"""A sum of squares counts as lower only by this share, which is beyond rounding error."""


class Search:
    """Descends from a start, and then from the moves that its methods try."""

    def __init__(
        self, data: Data, start: Floats, random: np.random.Generator, team: Team, report: Report
    ) -> None:
        self.descent = Descent(data, start, team, report.monitor)
        self.random = random
        self.report = report
        self.centres = start
        self.sse = math.inf

    @property
    def monitor(self) -> Monitor:
        return self.report.monitor

    def descend(self) -> None:
        """The first descent, each pass of which is an iterate."""

        def watch(stage: int) -> None:
            partition = self.descent.partition
            step = "start" if stage == STARTING else "boost" if stage == BOOSTING else "dca"
            self.report.offer(step, partition.clusters.centres, partition.sum_of_squares())

        self._keep(self.descent.run(self.centres, watch=watch))

    def restart(self, start: Floats) -> None:
        """Go on from the local minimum below `start`, however good it is."""
        self.sse = math.inf
        self.attempt(start)

    def attempt(self, start: Floats) -> bool:
        """Descend from `start`, and go on from there if that is better."""
        return self._keep(self.descent.run(start, self.sse))

    def exchange(self, work_limit: float) -> None:
        """Split some clusters and give up as many, in batches that halve when they fail.

        Exchanges that are certain to gain are made whatever the work.
        """
        count = len(self.centres)
        while self._can_gain():
            partition = self.descent.partition
            exchanges = rank_exchanges(partition, self.random)
            self.descent.charge(100_000 + partition.state.tiles.blocks.size * 4)
            count = max(min(count, len(exchanges.split)), exchanges.certain)
            if self.descent.work >= work_limit:
                count = exchanges.certain
            while count and not self.attempt(exchanges.applied(self.centres, count)):
                goes_on = self.descent.work < work_limit or count > exchanges.certain
                count = count // 2 if goes_on and self._can_gain() else 0
            if not count:
                return

    def jump(self, work_limit: float, most_failures: int) -> None:
        """Try one centre at a time on a random point, until that has failed so often in a row."""
        partition, failures = self.descent.partition, 0
        data, team = partition.data, partition.team
        draw_work = 50_000 + len(data.points) * (
            10 + self.centres.size // 32 + len(self.centres) // 4
        )
        del partition
        while self._can_gain() and self.descent.work < work_limit and failures < most_failures:
            self.descent.charge(draw_work)
            for centre, row in draw_jumps(data, self.centres, self.random, team):
                start = self.centres.copy()
                start[centre] = data.points[row]
                failures = 0 if self.attempt(start) else failures + 1
                if (
                    self.descent.work >= work_limit
                    or failures >= most_failures
                    or not self._can_gain()
                ):
                    break

    def _can_gain(self) -> bool:
        return self.sse > 0 and len(self.centres) > 1 and not self.monitor.must_stop()

    def _keep(self, sse: float) -> bool:
        better = sse < self.sse * (1 - GAIN)
        if better:
            self.centres, self.sse = self.descent.partition.clusters.centres.copy(), sse
            self.report.offer("search", self.centres, sse, settled=True)
        self.report.advance(self.descent.work)
        return better
