"""A run of `auto` under limits: first without them, and then, if they bind, with them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bdca_solver.arrays import Floats
from bdca_solver.clustering.auto import Minimum, Run
from bdca_solver.clustering.limits.assigner import LimitedAssigner
from bdca_solver.clustering.limits.partition import Labelling
from bdca_solver.clustering.limits.search import LimitedSearch
from bdca_solver.clustering.limits.start import redistribute
from bdca_solver.clustering.rows import Budget
from bdca_solver.clustering.task import Task
from bdca_solver.feasibility import Capacity
from bdca_solver.monitor import Monitor
from bdca_solver.options import Effort
from bdca_solver.results import Clustering, Step

_FREE_SHARE = 0.25
"""Of a time limit, the search without limits may take this share."""
_JUMPS = Budget(0, 0, 0), Budget(2.8, 0, 2.8), Budget(16, 0, 16)
_MOST_STAMINA = 3.5


def _stamina(rows: int, k: int) -> float:
    """How many times the usual work an effort buys.

    Under limits a jump moves rows all over the data, and costs almost as much as a first descent.
    Small problems have few local minima to try, and on large ones each try takes long.
    """
    small, large = math.sqrt(rows * k / 1000), math.sqrt(150_000 / rows)
    return max(1.0, min(small, large, _MOST_STAMINA))


class LimitedRun(Run):
    """The search without limits is silent, as its iterates may break them.

    If its outcome keeps them, that is the answer, so limits that do not bind cost nothing.
    Otherwise it is where the search under limits starts.
    """

    _search_type = LimitedSearch

    def __init__(
        self,
        task: Task,
        capacity: Capacity,
        monitor: Monitor,
        new_free_run: Callable[[Task, Monitor], Run],
    ) -> None:
        self.assigner = LimitedAssigner(task, capacity, monitor)
        stamina = _stamina(task.rows.shape[0], task.k)
        super().__init__(task, self.assigner, monitor, stamina)
        self._tuning = self._tuning._replace(exchanges_from=0, exchange_tolerance=0, jumps=_JUMPS)
        time_limit_s = _FREE_SHARE * monitor.time_limit_s
        self.free = new_free_run(
            task, Monitor(time_limit_s=time_limit_s, cancelled=monitor.must_stop)
        )
        self._capacity = capacity
        self._free_minima: list[Minimum] = []
        self._free_answer: Clustering | None = None

    def search(self, effort: Effort) -> list[Minimum]:
        self._free_minima = self.free.search(effort)
        return self._free_minima if self._take_free_answer() else super().search(effort)

    def explore(self, effort: Effort, island: int = 0, start: Floats | None = None) -> Minimum:
        minima = self._free_minima or [self.free.explore(effort, island)]
        free, rows = minima[min(island, len(minima) - 1)], self._task.rows
        labels = rows.two_nearest(free.centres).labels
        if not (self.free.converged and self._capacity.allows(labels, rows.weights)):
            random = np.random.default_rng([self._task.seed, island, 1])
            start = redistribute(rows, free.centres, labels, self._capacity, random)
            return super().explore(effort, island, start)
        prices = np.zeros((2, self._task.k))
        self.assigner.offer(Labelling(free.centres, labels, prices, free.sse, settled=True))
        self._record(free.centres, free.sse)
        return free

    def merge(self, free_minima: Sequence[Minimum], labellings: Sequence[Labelling | None]) -> None:
        """Recombine islands, each of which has a minimum without limits and perhaps one with."""
        self.free.recombine(free_minima)
        if self._take_free_answer():
            return
        minima = []
        for free, found in zip(free_minima, labellings, strict=True):
            minima.append(
                Minimum(found.centres, found.sse) if found else free._replace(sse=math.inf)
            )
            if found:
                self.assigner.offer(found)
        self.recombine(minima)

    def answer(self) -> Clustering:
        if self._free_answer is None:
            return super().answer()
        monitor = self._monitor
        return replace(
            self._free_answer,
            stop_reason=monitor.stop_reason,
            iterations=monitor.iterations,
            seconds=monitor.seconds,
        )

    def _take_free_answer(self) -> bool:
        """Make the outcome without limits the answer, if it is complete and keeps them."""
        task, found = self._task, self.free.incumbent
        if not self.free.converged:
            return False
        answer = self.free.answer()
        rows = slice(None) if self._capacity.fillers else task.counted
        if not self._capacity._replace(fillers=0).allows(answer.labels[rows], task.weights[rows]):
            return False
        self._free_answer = answer
        self._record(found.centres, found.sse)
        return True

    def _record(self, centres: Floats, sse: float) -> None:
        step: Step = "start" if self.incumbent.sse == math.inf else "search"
        self.incumbent.offer_minimum(step, centres, sse)
