"""A trimmed run of `auto`. Only its seeds and its prices differ from those of a plain one."""

import numpy as np

from bdca_solver.clustering.auto import Run
from bdca_solver.clustering.centres import Centres
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.dense import NarrowRows
from bdca_solver.clustering.rows import Prices, Rows
from bdca_solver.clustering.search import Search
from bdca_solver.clustering.task import Task
from bdca_solver.clustering.trimming.assigner import TrimmedAssigner
from bdca_solver.clustering.trimming.rebuilt import RebuiltPartition
from bdca_solver.clustering.trimming.rule import robust_seeds, without
from bdca_solver.clustering.trimming.tiles import TrimmedTiles
from bdca_solver.monitor import Monitor

_SMALL_VALUES, _SMALL_STAMINA, _LARGE_STAMINA = 1_000_000, 1.4, 0.6
"""An effort buys so many times the usual work. On large data, the first descent takes much more."""


class TrimmedSearch(Search):
    """A row that loses its centre can become an outlier, so it costs the cut-off at most."""

    partition: TrimmedTiles | RebuiltPartition

    @property
    def _has_local_minima(self) -> bool:
        """Even one centre can keep the wrong rows, but only a jump to a row can mend that."""
        return self._k > 1 or isinstance(self.partition, TrimmedTiles)

    def _price_exchanges(self) -> Prices:
        labels, k = self.partition.labels_at(self.centres), self._k
        self._own_work += self._ranking_work * self._rows.values
        kept = self._rows.reweighted(without(self._rows.weights, labels == k))
        prices = kept.price_exchanges(labels % k, self.centres, self._random)
        most = self.partition.cutoff * np.bincount(labels, kept.weights, k)[:k]
        return prices._replace(costs=np.minimum(prices.costs, most))

    def _nearest(self) -> Nearest:
        nearest = super()._nearest()
        return nearest._replace(squares=np.minimum(nearest.squares, self.partition.cutoff))


class TrimmedRun(Run):
    _search_type = TrimmedSearch
    _assigner: TrimmedAssigner

    def __init__(self, task: Task, count: int, monitor: Monitor) -> None:
        is_small = isinstance(task.rows, NarrowRows) and task.rows.values <= _SMALL_VALUES
        stamina = _SMALL_STAMINA if is_small else _LARGE_STAMINA
        super().__init__(task, TrimmedAssigner(task, count, monitor), monitor, stamina)

    def _draw_seeds(self, rows: Rows, random: np.random.Generator) -> Centres:
        count = self._assigner.count_in(rows)
        return robust_seeds(rows, count, self._task.k, random, self._monitor)
