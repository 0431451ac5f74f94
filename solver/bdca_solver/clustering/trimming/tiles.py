"""The trimmed partition of narrow rows: between passes, it gives and takes the rows' weights."""

import math

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.data import NO_WEIGHT, Data
from bdca_solver.clustering.descent import BOOSTING, HOPELESS, SETTLED, is_hopeless
from bdca_solver.clustering.incumbent import GAIN
from bdca_solver.clustering.jumps import Jumps
from bdca_solver.clustering.narrow import moves, prices
from bdca_solver.clustering.narrow.partition import TiledPartition
from bdca_solver.clustering.rows import Watch
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.trimming.rule import MOST_IDLE_ROUNDS, farthest, without
from bdca_solver.compiler import with_fixed_types
from bdca_solver.monitor import Monitor

_OUTSET = BOOSTING, math.inf, 0
_PASSES_PER_TRIM = 2.0
"""Between two trims, passes may cost this many times what a trim does."""

_write_squares = with_fixed_types(prices.write_squares)
_reweigh = with_fixed_types(moves.reweigh)


class TrimmedTiles(TiledPartition):
    """An outlier stays in the tiles and follows its nearest centre, but with no weight."""

    def __init__(
        self, data: Data, count: int, centres: Floats, pool: ThreadPool, monitor: Monitor
    ) -> None:
        self._count = count
        self._trim_work = 20_000 + len(data.points) * (3 + data.points.shape[1] // 8)
        super().__init__(data, centres, pool, monitor)

    def descend(
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        weight = 0.0 if watch else self.state.tiles.least_weight
        if start is not None:
            self._iterates[0][:] = start
            self._move_to(start, weight)
        position, lowest, idle_rounds = _OUTSET, math.inf, 0
        while True:
            work = int(_PASSES_PER_TRIM * self._trim_work)
            stage, sse, boosts = position = self._take_passes(position, goal, work, weight)
            before = self.sum_of_squares()
            if stage == SETTLED:
                idle_rounds += before >= lowest * (1 - max(GAIN, self.tolerance))
                lowest = min(lowest, before)
            gain = self._trim(self._means()) if idle_rounds < MOST_IDLE_ROUNDS else None
            if stage == SETTLED and gain is None:
                return before
            if stage == HOPELESS and (gain is None or is_hopeless(sse - gain, gain, goal)):
                return math.inf
            if stage in (SETTLED, HOPELESS):
                position = _OUTSET
            if not self._goes_on(watch, boosts):
                return math.inf

    def labels_at(self, centres: Floats) -> Indices:
        """An outlier has the label k."""
        labels = super().labels_at(centres)
        labels[self.rows[np.flatnonzero(self._outliers)]] = len(centres)
        return labels

    def price_jumps(self, centres: Floats, random: np.random.Generator) -> Jumps:
        """Outliers count too, since a centre may do better among them."""
        self._move_to(centres, self.state.tiles.least_weight)
        tiles = self.state.tiles._replace(weights=self._weights)
        return self._price_rows(tiles, random, self.cutoff)

    @property
    def cutoff(self) -> float:
        """The farthest kept row's squared distance."""
        return float(self._squares[: len(self._outliers)][~self._outliers].max())

    def _move_to(self, centres: Floats, weight: float) -> None:
        super()._move_to(centres, weight)
        self._trim(centres)

    def _build(self, centres: Floats) -> None:
        super()._build(centres)
        self._weights = self.state.tiles.weights.copy()
        self._squares = np.empty_like(self._weights)
        self._outliers = np.zeros(len(self.data.points), np.bool_)
        self._trim(centres)
        self.recount()

    def _means(self) -> Floats:
        """Rows are judged by these, since a centre may not yet have followed its new rows."""
        centres, residual_sums, masses, *_ = self.clusters
        return np.asarray(centres + residual_sums / np.maximum(masses, NO_WEIGHT)[:, None])

    def _trim(self, centres: Floats) -> float | None:
        """Make the rows farthest from those centres the outliers. The gain, if any is new."""
        tiles, squares = self.state.tiles, self._squares
        work = tiles.blocks.size // 8
        self.pool.share(_write_squares, len(tiles.blocks), work, tiles, centres, squares)
        outliers = farthest(squares[: len(self._outliers)], self._count)
        (slots,) = np.nonzero(outliers != self._outliers)
        self._outliers = outliers
        self._other_work += self._trim_work + len(slots) * (20 + 4 * tiles.blocks.shape[1])
        if not len(slots):
            return None
        weights = without(self._weights[slots], outliers[slots])
        gain = float(((tiles.weights[slots] - weights) * squares[slots]).sum())
        _reweigh(self.state, slots, weights)
        return max(gain, 0.0)
