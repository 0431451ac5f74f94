"""Products of the points with centres, and the exact labels that follow from them."""

import math

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices, Points, Singles
from bdca_solver.clustering.data import Nearest, aligned, read_only, whole_blocks
from bdca_solver.clustering.kernels.lanes import LANES
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.clustering.wide import estimates, shortlists
from bdca_solver.clustering.wide.matrix import GROUP
from bdca_solver.clustering.wide.state import RIVALS, Centres, Factor, Panels, Shortlists

_FRAME_ROWS = 31
_PANEL_VALUES = 50_000
"""A thread's panels hold about this many, so that they stay in its second-level cache."""
_NO_LABELS = Nearest(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0))


class Products:
    """Multiplies points, where they lie, with centres.

    Both are first moved to an origin amid the points and scaled to about 1, so that float32 keeps
    their digits. Those two come from a few rows: a poor choice costs time, and never an error.
    """

    def __init__(self, points: Points, pool: ThreadPool) -> None:
        self._points = read_only(points)
        self._pool = pool
        rows = np.sort(points[:: -(-len(points) // _FRAME_ROWS)], axis=0)
        self._origin = rows[len(rows) // 2].copy()
        spread = float((rows[3 * len(rows) // 4].astype(np.float64) - rows[len(rows) // 4]).max())
        spread = spread or float((rows[-1].astype(np.float64) - rows[0]).max())
        limit = np.finfo(points.dtype).maxexp - 8
        self.scale = math.ldexp(1.0, min(max(-math.frexp(spread)[1], -limit), limit))

    def work(self, centres: int) -> int:
        """The cost of multiplying all points with so many centres."""
        count, columns = self._points.shape
        return int(count * (60 + columns // 2 + (centres + GROUP // 2) * (columns + 50) // 50))

    def plain_centres(self, positions: Points) -> Centres:
        """Centres that have not drifted, and whose costs are plain squared distances."""
        k = len(positions)
        copy = aligned(*positions.shape)
        copy[:] = positions
        return Centres(copy, np.zeros(k), np.ones(k), np.ones(k), self.scale)

    def two_nearest(self, positions: Floats) -> Nearest:
        return self.label(self.plain_centres(positions))[1]

    def label(self, centres: Centres) -> tuple[Shortlists, Nearest]:
        """New shortlists, and each point's exact nearest centre: the first, on a tie.

        The squared distance to the runner-up is exact near a tie, and otherwise a lower bound.
        """
        count, renewed = len(self._points), np.ones(len(centres.positions), np.bool_)
        lists = Shortlists(
            labels=np.full(count, -1, np.int32),
            upper_bounds=np.empty(count, np.float32),
            rivals=np.empty((count, RIVALS), np.int32),
            lower_bounds=np.empty((count, RIVALS), np.float32),
            floors=np.empty(count, np.float32),
        )
        nearest = Nearest(lists.labels, np.empty(count, np.int32), np.empty(count), np.empty(count))
        self._rank(lists, centres, renewed, nearest)
        return lists, nearest

    def renew(self, lists: Shortlists, centres: Centres, renewed: Flags) -> None:
        """Rank the centres that `renewed` marks anew in every shortlist."""
        centres.drift[renewed] = 0
        self._rank(lists, centres, renewed, _NO_LABELS)

    def _rank(self, lists: Shortlists, centres: Centres, renewed: Flags, nearest: Nearest) -> None:
        points, factor = self._points, self._factor(centres, renewed)

        def rank(first: int, last: int) -> None:
            first, last, panels = first * LANES, min(last * LANES, len(points)), self._panels()
            shortlists.renew(first, last, points, lists, centres, factor, renewed, panels, nearest)

        self._pool.share(rank, whole_blocks(len(points)), self.work(len(factor.numbers)))

    def table(self, rows: Indices, positions: Points) -> Singles:
        """Approximate (distance · scale)², of shape (centres, rows). The rows fill whole panels."""
        centres = self.plain_centres(positions)
        factor = self._factor(centres, np.ones(len(positions), np.bool_))
        table = np.empty((len(positions), len(rows)), np.float32)

        def write(first: int, last: int) -> None:
            estimates.write_squares(
                first, last, self._points, rows, centres, factor, self._panels(), table
            )

        work = self.work(len(positions)) * len(rows) // len(self._points)
        self._pool.share(write, len(rows) // LANES, work)
        return table

    def _factor(self, centres: Centres, chosen: Flags) -> Factor:
        numbers = np.flatnonzero(chosen).astype(np.int32)
        groups = np.zeros((-(-len(numbers) // GROUP), len(self._origin), GROUP), np.float32)
        factor = Factor(numbers, groups, np.empty(len(numbers)), self._origin)
        estimates.fill_factor(centres, factor)
        return factor

    def _panels(self) -> Panels:
        columns = len(self._origin)
        count = min(8, max(1, _PANEL_VALUES // (columns * LANES)))
        return Panels(
            rows=np.empty((count, LANES), np.int32),
            labels=np.empty((count, LANES), np.int32),
            points=aligned(count, columns, LANES // 2).view(np.float32),
            norms=aligned(count, LANES),
            products=aligned(GROUP, LANES // 2).view(np.float32),
            rankings=aligned(count, RIVALS + 2, LANES),
        )
