"""The search under limits, where the prices of a free partition say little about a move."""

import math
from collections.abc import Iterator

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.centres import replaced
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.rows import Budget, draw
from bdca_solver.clustering.search import Search

_EXCHANGE_SHARE = 0.3
"""Of the work for jumps, this share goes to more exchanges first, for as long as they gain."""
_EVENNESS = 3
"""For the search's draws, this multiple of the mean squared distance is added to every row's."""
_JUMPS_PER_DRAW = 24
_NEARBY_SHARE = 0.3


class LimitedSearch(Search):
    """No exchange is certain to gain, so they all count against the effort. Jumps are random."""

    _ranking_work = 16
    """A trial costs as much as a first descent here. This spares `fast` one on large data."""
    _drawn: Iterator[tuple[int, Floats]] = iter(())

    def exchange(self, more_work: float, least_surplus: float = math.inf) -> None:
        super().exchange(more_work, least_surplus)

    def jump(self, budget: Budget) -> None:
        if budget.most:
            end = self.work + budget.most
            self.exchange(_EXCHANGE_SHARE * budget.most)
            super().jump(budget._replace(most=end - self.work))

    def _next_jump(self) -> Floats:
        if (drawn := next(self._drawn, None)) is None:
            self._own_work += 50_000
            moved, targets = _draw_jumps(self._rows.weights, self._k, self._nearest(), self._random)
            self._drawn = zip(moved.tolist(), self._rows.fetch(targets), strict=True)
            drawn = next(self._drawn)
        return np.asarray(replaced(self.centres, *drawn))

    def _nearest(self) -> Nearest:
        """True distances would favour jumps into sparse regions, which the limits only undo."""
        nearest = super()._nearest()
        squares, losses = nearest.squares, nearest.second_squares - nearest.squares
        squares += _EVENNESS * squares.mean()
        return nearest._replace(second_squares=squares + losses + _EVENNESS * losses.mean())


def _draw_jumps(
    weights: Floats, k: int, nearest: Nearest, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """A batch of random centres, and for each a row to put it on.

    A row is the likelier the more it adds to the sum of squares. The centre is mostly one that
    saves little where it is; or else one of the row's nearest two, which reshapes the vicinity.
    """
    rows = draw(weights * nearest.squares, _JUMPS_PER_DRAW, random)
    losses = weights * (nearest.second_squares - nearest.squares)
    savings = np.bincount(nearest.labels, losses, k)
    typical = max(float(np.partition(savings, k // 2)[k // 2]), 1e-300)
    # The more centres there are, the more strongly the idlest must be favoured to be found.
    power = min(4.0, math.log2(k) / 2)
    idle = draw((typical / (savings + 1e-3 * typical)) ** power, _JUMPS_PER_DRAW, random)
    chances = random.random(_JUMPS_PER_DRAW)
    nearby = np.where(chances < _NEARBY_SHARE / 2, nearest.labels[rows], nearest.runners_up[rows])
    return np.where(chances < _NEARBY_SHARE, nearby, idle), rows
