"""`auto`: the paper's scheme of descent and direct search, with each stage made stronger.

An effort is an amount of counted work, never of time, so a seed always gives the same bits. Each
effort begins with all that the one below it does, and so cannot end worse.
"""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple, get_args

import numpy as np

from bdca_solver.clustering.assigner import Assigner
from bdca_solver.clustering.centres import Centres
from bdca_solver.clustering.incumbent import GAIN, Incumbent
from bdca_solver.clustering.rows import Budget, Rows
from bdca_solver.clustering.search import Search
from bdca_solver.clustering.seeding import uniform_start
from bdca_solver.clustering.task import Task
from bdca_solver.monitor import Monitor
from bdca_solver.options import ISLANDS, Effort
from bdca_solver.results import Clustering


class Minimum(NamedTuple):
    centres: Centres
    sse: float


_SETUP_RUNS = 0.15
"""The work of seeding and of making a partition, which a search does not count."""
_RECOMBINATION = Budget(3, 1e5, 6)
_EXCHANGES = 0.25
"""The work for exchanges after a first descent. All work here is in plain k-means runs."""
_ROUGH_EXCHANGES = 1.5
"""That for exchanges under a tolerance, in labellings of all rows."""

_SAMPLE_SHARE = 8
_LEAST_USEFUL_SAMPLE = 4096
_FEW_CENTRES = 50
"""With so few centres, one in the wrong place costs much, so the sample may get jumps too."""


def _plain_run(rows: Rows, k: int) -> float:
    """About the work of one k-means run without pruning. For large data, its square root counts.

    The terms are those of scikit-learn's time: a step of seeding for each centre, and distances.
    """
    count, columns = rows.shape[0], rows.values / rows.shape[0]
    work = 30_000 * (k + 3) + count * (k + 6) * (20 + min(columns, 24 + columns / 4))
    return min(work, math.sqrt(work * 4e7))


def _sample_size(rows: Rows, k: int) -> int:
    """The rows in a sample, or 0 if it would be too small to show where the centres belong."""
    size = rows.shape[0] // _SAMPLE_SHARE
    return size if size >= max(_LEAST_USEFUL_SAMPLE, rows.tuning.sample_rows * k) else 0


class Run:
    """Searches on one task, and the best centres of them all."""

    _search_type = Search

    def __init__(
        self, task: Task, assigner: Assigner, monitor: Monitor, stamina: float = 1
    ) -> None:
        """`stamina` multiplies the work that an effort allows for jumps and recombination."""
        self._stamina = stamina
        self._task = task
        self._tuning = task.rows.tuning
        self._assigner = assigner
        self._pool = task.pool
        self._monitor = monitor
        self._search: Search | None = None
        self.incumbent = Incumbent(monitor, task.units, task.mass)

    @property
    def converged(self) -> bool:
        """Whether nothing has stopped the run so far."""
        return self._monitor.stop_reason == "converged"

    def search(self, effort: Effort) -> list[Minimum]:
        """All that an effort does. Returns the outcome of each of its independent searches."""
        if effort != "thorough":
            return [self.explore(effort)]
        minima = []
        for island in range(ISLANDS):
            self.incumbent.planned_work = math.inf
            self.incumbent.span = island / ISLANDS, (island + 1) / ISLANDS
            minima.append(self.explore("thorough", island))
            if self._monitor.must_stop():
                return minima
        self.recombine(minima)
        return minima

    def explore(self, effort: Effort, island: int = 0, start: Centres | None = None) -> Minimum:
        """Seed, descend and search. Returns this island's own best, which may not be the run's.

        `start` takes the place of a random start, but not of the caller's centres. If a thorough
        search stops gaining while there is work left for another, it starts afresh.
        """
        random = np.random.default_rng([self._task.seed, island])
        *earlier, last = self._tuning.jumps[: get_args(Effort).index(effort) + 1]
        best, runs = self._search_once([*earlier, last], random, start, 0)
        while effort == "thorough" and runs < last.most and best.sse and self._task.k > 1:
            rest = last._replace(most=last.most - runs)
            found, runs = self._search_once([*earlier, rest], random, start, runs)
            best = min(best, found, key=attrgetter("sse"))
        return best

    def _search_once(
        self,
        budgets: Sequence[Budget],
        random: np.random.Generator,
        start: Centres | None,
        runs: float,
    ) -> tuple[Minimum, float]:
        """Returns the outcome, and the work in the budgets' unit, added to the `runs` so far."""
        task, tuning = self._task, self._tuning
        run_work = _plain_run(task.rows, task.k)
        is_sampled = False
        if task.start is not None:
            start = task.start
        elif task.seeding == "uniform" and start is None:
            start = uniform_start(task.rows.box(), task.k, random)
        else:
            start = self._seed(task.rows, random, start)
            is_sampled = _sample_size(task.rows, task.k) > 0
        if (search := self._descend(start, random, tuning.exchange_tolerance)) is None:
            return Minimum(start, math.inf), math.inf
        if tuning.exchange_tolerance:
            search.exchange(_ROUGH_EXCHANGES * task.rows.labelling_work(task.k))
            search.settle()
        elif is_sampled:  # The other exchanges were made on the sample, where they cost less.
            search.exchange(0)
        elif task.k >= tuning.exchanges_from:
            search.exchange(_EXCHANGES * run_work)

        # If the first descent took more than a plain run, it becomes the unit of the budget.
        run_work = self._stamina * max(run_work, search.work)
        self.incumbent.earlier_work = runs * run_work
        self.incumbent.planned_work = (runs + max(budgets[-1].most, 1)) * run_work
        for level, budget in enumerate(budgets):
            if level == 1 and tuning.late_exchanges:
                search.exchange(tuning.late_exchanges * run_work, least_surplus=0)
            if level or not is_sampled:
                search.jump(budget.times(run_work))
        runs += math.inf if self._monitor.must_stop() else search.work / run_work + _SETUP_RUNS
        return Minimum(search.centres, search.sse), runs

    def recombine(self, minima: Sequence[Minimum]) -> None:
        """Improve the best of several local minima with regions of the others."""
        best = minima[0]
        for minimum in minima:
            if minimum.sse < best.sse * (1 - GAIN):
                best = minimum
        donors = [minimum.centres for minimum in minima if minimum.sse > best.sse * (1 + GAIN)]
        search = self._descend(best.centres, np.random.default_rng([self._task.seed, ISLANDS]))
        if search is not None and donors:
            run_work = self._stamina * _plain_run(self._task.rows, self._task.k)
            search.inherit(donors, _RECOMBINATION.times(run_work))

    def answer(self) -> Clustering:
        centres, labels = self.incumbent.centres, None
        if self.incumbent.settled and self._search is not None:
            labels = self._search.partition.labels_at(centres)
        self._release_partition()
        return self._assigner.answer(centres, labels)

    def _descend(
        self, start: Centres, random: np.random.Generator, tolerance: float = 0
    ) -> Search | None:
        self.incumbent.fall_back_on(start)
        if self._monitor.must_stop():
            return None
        self._release_partition()
        if (partition := self._assigner.partition(start)) is None:
            return None
        partition.tolerance = tolerance
        self._search = self._search_type(self._task.rows, partition, random, self.incumbent)
        self._search.descend()
        return self._search

    def _release_partition(self) -> None:
        """Free the partition's memory, as the next partition or the answer needs as much again."""
        self._pool.stand_down()
        self._search = None

    def _draw_seeds(self, rows: Rows, random: np.random.Generator) -> Centres:
        return rows.seeds(self._task.k, random, self._monitor)

    def _seed(self, rows: Rows, random: np.random.Generator, start: Centres | None) -> Centres:
        """`start` or else seeds, improved by a fast run on a sample if the data is large."""
        k, monitor = self._task.k, self._monitor
        if not (size := _sample_size(rows, k)):
            return self._draw_seeds(rows, random) if start is None else start
        chosen = np.arange(size) * _SAMPLE_SHARE + random.integers(_SAMPLE_SHARE, size=size)
        sample = rows.take(chosen.astype(np.int32))
        start = self._seed(sample, random, start)
        # In many dimensions, moving the seeds to their clusters' means about halves the sum of
        # squares, and costs an eighth of the final labelling.
        is_late = monitor.seconds_left <= 0
        if monitor.must_stop() and not (is_late and rows.tuning.always_moves_seeds):
            return start
        incumbent = Incumbent(monitor, silent=True)
        partition = self._assigner.sample_partition(sample, start)
        search = self._search_type(sample, partition, random, incumbent)
        search.descend()
        run_work, tuning = _plain_run(sample, k), self._tuning
        if k >= tuning.exchanges_from:
            search.exchange(_EXCHANGES * run_work)
        search.jump(tuning.jumps[0].times(run_work))
        if rows.tuning.sample_jumps and k <= _FEW_CENTRES:
            search.jump(Budget(1, 0, 1).times(rows.tuning.sample_jumps * rows.values))
        return incumbent.centres
