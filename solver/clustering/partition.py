"""Points assigned to centres, kept so that a small move of the centres costs little."""

import math

import numpy as np

from solver.arrays import Floats, Indices
from solver.clustering.data import Data, aligned, in_blocks, read_only, two_nearest, whole_blocks
from solver.clustering.kernels import moves, ordering, owners, passes, scan, sums
from solver.clustering.kernels.lanes import LANES
from solver.clustering.kernels.state import (
    BOARD_SIZE,
    WANTED,
    WORK,
    Bounds,
    Clusters,
    Scratch,
    State,
    Tiles,
)
from solver.clustering.threads import ThreadPool

TILING_LABELLINGS = 3
"""Making a partition cannot be cut short, and takes about as long as so many final labellings."""

_DEEPEST_TILE = 8
_MOST_MARGINS = 8_000_000
"""Tiles grow to keep the table of margins within this many entries: 64 MB."""
_VALUES_PER_CLAIM = 8192
_LEAST_SHARED = 50_000
"""Helpers join the scans of data with at least this many values."""


class Partition:
    """Every point's cluster, with each cluster's sums and the bounds that prune the next scan."""

    def __init__(self, data: Data, centres: Floats, pool: ThreadPool) -> None:
        self.data = data
        self.pool = pool
        self.scratch = self._new_scratch(len(centres))
        tiles, self.rows = _tile(data, centres, pool)
        clusters = _empty_clusters(centres)
        bounds = _unknown_bounds(-(-len(tiles.blocks) // tiles.depth), len(centres))
        claims = min(len(bounds.reaches), 1 + tiles.blocks.size // _VALUES_PER_CLAIM)
        board, scanned = np.zeros(BOARD_SIZE, np.int64), np.zeros(claims, np.int64)
        self.state = State(tiles, clusters, bounds, board, scanned)
        self.recount()
        as_points = Data(read_only(centres), np.ones(len(centres)))
        centre_blocks, _, _ = in_blocks(as_points, np.arange(len(centres), dtype=np.int32), pool)
        work = len(tiles.blocks) * centre_blocks.size // 2 + tiles.blocks.size
        pool.share(scan.estimate_margins, len(bounds.reaches), work, self.state, centre_blocks)

    @property
    def clusters(self) -> Clusters:
        return self.state.clusters

    @property
    def work(self) -> int:
        """What its passes have cost so far."""
        return int(self.state.board[WORK])

    def place(self, centres: Floats) -> None:
        """Put the centres there, and give each point to its nearest: the first, on a tie."""
        self.call_helpers()
        passes.place(self.state, self.scratch, centres)

    def sum_of_squares(self) -> float:
        if math.isnan(sse := moves.sum_of_squares(self.clusters)):
            self.recount()
            return moves.sum_of_squares(self.clusters)
        return sse

    def labels(self) -> Indices:
        """By row."""
        count = len(self.data.points)
        labels = np.empty(count, np.int32)
        self.pool.share(
            owners.give_labels, count, 4 * count, self.state.tiles.labels, self.rows, labels
        )
        return labels

    def recount(self) -> None:
        """Replace the running sums by sums over the points, free of all rounding since."""
        tiles, clusters = self.state.tiles, self.clusters
        k, columns = clusters.centres.shape
        work, shape = tiles.blocks.size, (k, columns + 3)
        counted = self.pool.add_up(
            sums.add_members, len(tiles.blocks), work, shape, tiles, clusters.centres
        )
        clusters.pulls[:] = counted[:, :columns]
        clusters.masses[:] = clusters.wear[0] = counted[:, sums.MASS]
        clusters.spreads[:] = clusters.wear[1] = counted[:, sums.SPREAD]
        clusters.sizes[:] = counted[:, sums.SIZE]
        clusters.unsettled[:] = True

    def call_helpers(self) -> None:
        """Have the pool's other threads ready for the scans that follow."""
        if self.data.points.size >= _LEAST_SHARED:
            state, k = self.state, len(self.clusters.centres)
            self.pool.stand_by(
                lambda: passes.assist(state, self._new_scratch(k)),
                lambda wanted: state.board.put(WANTED, wanted),
            )

    @staticmethod
    def _new_scratch(k: int) -> Scratch:
        return Scratch(np.empty(k, np.int32), np.empty(k))


def _tile(data: Data, centres: Floats, pool: ThreadPool) -> tuple[Tiles, Indices]:
    count, k = len(data.points), len(centres)
    nearest = two_nearest(data.points, centres, pool)
    ranks, keys = np.empty(k, np.int32), np.empty(count, np.int64)
    ordering.rank_along_path(centres, ranks)
    pool.share(ordering.write_keys, count, 16 * count, ranks, *nearest, keys)
    keys.sort()
    blocks, rows, weights = in_blocks(data, keys.astype(np.int32), pool)
    # Deep tiles need fewer bounds, but prune less where distances are dear or points are few.
    depth = min(_DEEPEST_TILE, max(1, round(math.sqrt(count / 2000 / data.points.shape[1]))))
    depth = max(depth, -(-len(blocks) * k // _MOST_MARGINS))
    tiles = Tiles(
        blocks=blocks,
        weights=weights,
        labels=np.empty_like(rows),
        owners=np.empty((LANES, len(blocks)), np.int64),
        owner_counts=np.empty(len(blocks), np.int32),
        targets=np.empty_like(rows),
        proposals=np.zeros(len(blocks), np.int64),
        depth=depth,
        lightest=float(data.weights.min()),
    )
    pool.share(owners.take_labels, len(blocks), 6 * count, tiles, rows, nearest.labels)
    return tiles, rows


def _empty_clusters(centres: Floats) -> Clusters:
    k = len(centres)
    return Clusters(
        centres=centres.copy(),
        pulls=np.zeros_like(centres),
        masses=np.zeros(k),
        spreads=np.zeros(k),
        sizes=np.zeros(k, np.int64),
        unsettled=np.ones(k, np.bool_),
        wear=np.zeros((2, k)),
    )


def _unknown_bounds(tiles: int, k: int) -> Bounds:
    padded = whole_blocks(k) * LANES
    odometers = np.zeros(padded)
    odometers[k:] = np.nan  # No comparison holds for NaN, so a spare lane is never a rival.
    return Bounds(
        margins=aligned(tiles, padded),
        reaches=np.zeros(tiles),
        tile_odometers=np.zeros(tiles),
        odometers=odometers,
        drifts=np.zeros(k),
        leaving=np.ones(k),
        joining=np.ones(k),
        allure=np.ones(padded),
    )
