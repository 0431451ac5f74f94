"""`auto`: the paper's scheme with each stage made stronger, at three amounts of work."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from solver.arrays import Floats
from solver.clustering.certificate import certify
from solver.clustering.recombination import crossover
from solver.clustering.report import Report
from solver.clustering.search import Search
from solver.clustering.seeding import choose_start
from solver.clustering.task import Init, Task
from solver.clustering.team import Team
from solver.monitor import Monitor
from solver.results import Clustering

Effort = Literal["fast", "balanced", "thorough"]

ISLANDS = 4


class Run:
    def __init__(self, task: Task, init: Init, team: Team, monitor: Monitor) -> None:
        self.task, self.init, self.team, self.monitor = task, init, team, monitor
        count, columns = task.data.points.shape
        self.unit = 0.7 * task.k * (45e3 + count * (30 + 1.5 * columns))
        self.report = Report(monitor, np.empty(0), task.unit, task.mass)
        self.search: Search | None = None

    def explore(self, effort: Effort, island: int = 0) -> tuple[Floats, float]:
        task = self.task
        random = np.random.default_rng([task.seed, island])
        start = (
            task.start
            if task.start is not None
            else choose_start(
                task.data, task.k, task.seeding or "kmeans++", random, self.team, self.monitor
            )
        )
        search = self.search = Search(task.data, start, random, self.team, self.report)
        search.descend()
        search.exchange(0.3 * self.unit)
        if effort != "fast":
            search.jump(3 * self.unit, 12 * task.k)
        if effort == "thorough":
            search.jump(15 * self.unit, 60 * task.k)
        return search.centres, search.sse

    def recombine(self, parents: Sequence[Floats]) -> None:
        random = np.random.default_rng([self.task.seed, ISLANDS])
        search = self.search = Search(self.task.data, parents[0], random, self.team, self.report)
        search.descend()
        for _ in range(10):
            for parent in parents[1:]:
                if not self.monitor.must_stop():
                    search.attempt(crossover(search.centres, parent, random))

    def answer(self) -> Clustering:
        report = self.report
        if report.settled and self.search:
            partition = self.search.descent.partition
            partition.place(report.centres)
            assignment, certified = certify(
                self.task, partition.labels(), report.centres, self.team
            )
        else:
            assignment, certified = self.task.assign(report.centres, self.team), False
        return self.task.answer(assignment, self.monitor, certified, ())
