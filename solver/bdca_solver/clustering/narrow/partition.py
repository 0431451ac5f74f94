"""The partition for narrow data: points in tiles, with bounds that make a small move cheap."""

import math

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.data import Data, aligned, read_only, whole_blocks
from bdca_solver.clustering.descent import BOOSTING, HOPELESS, PLACING, SETTLED, Position
from bdca_solver.clustering.jumps import MOST_TARGETS, JumpPricer, Jumps
from bdca_solver.clustering.kernels.chunks import ChunkQueue
from bdca_solver.clustering.kernels.lanes import LANES
from bdca_solver.clustering.narrow import moves, ordering, owners, passes, prices, scan
from bdca_solver.clustering.narrow.blocks import in_blocks, two_nearest
from bdca_solver.clustering.narrow.state import Bounds, Changes, Clusters, Scratch, State, Tiles
from bdca_solver.clustering.narrow.steps import TileSteps, take_passes
from bdca_solver.clustering.rows import Watch, draw
from bdca_solver.clustering.threads import ThreadPool
from bdca_solver.compiler import with_fixed_types
from bdca_solver.monitor import Monitor

_DEEPEST_TILE = 8
_MOST_BOUNDS = 8_000_000
"""Tiles grow to keep the table of lower bounds within this many entries: 64 MB."""
_VALUES_PER_CHUNK = 8192
_LEAST_SHARED = 50_000
"""Other threads join the scans of data with at least this many values."""
_WORK_PER_CALL = 5_000_000
"""A kernel returns after this much work, some milliseconds, so that the run can report or stop."""
_WORK_OF_A_CALL = 12_000
_WATCHES = 12
"""A descent is shown after each pass, or each few if they cost less than its work over this."""
_LEAST_TARGETS = 64
_RELIEF = 0.55
"""A short jump looks cheap, but often rolls back. So only this share of its relief counts."""
_RETILING_FACTOR = 5
"""Points are sorted anew once passes have cost this many sorts. Each later wait is this many times
as long as the one before."""

_place = with_fixed_types(passes.place)
_add_losses = with_fixed_types(prices.add_losses)
_add_reliefs = with_fixed_types(prices.add_reliefs)
_estimate_bounds = with_fixed_types(scan.estimate_bounds)
_take_labels = with_fixed_types(owners.take_labels)
_add_members = with_fixed_types(moves.add_members)
_sum_of_squares = with_fixed_types(moves.sum_of_squares)


class TiledPartition(JumpPricer):
    """A `Partition` whose descents cost in proportion to how far the centres have to move."""

    def __init__(
        self,
        data: Data,
        centres: Floats,
        pool: ThreadPool,
        monitor: Monitor,
        tolerance: float = 0.0,
    ) -> None:
        self.data = data
        self.pool = pool
        self.scratch = self._new_scratch(len(centres))
        self._monitor = monitor
        self.tolerance = tolerance
        self._iterates = centres.copy(), centres.copy(), centres.copy(), np.empty(len(centres))
        """The anchor, the means, the destinations and the savings of `TileSteps`."""
        self._other_work = 0
        self._build(centres)
        k, columns = centres.shape
        blocks = len(self.state.tiles.blocks)
        self._tiling_work = blocks * (k + 150) * (columns + scan.BLOCK_OVERHEAD)
        self._retiling_due = _RETILING_FACTOR * self._tiling_work

    @property
    def clusters(self) -> Clusters:
        return self.state.clusters

    @property
    def centres(self) -> Floats:
        return self.clusters.centres

    @property
    def masses(self) -> Floats:
        return self.clusters.masses

    @property
    def work(self) -> int:
        return self._other_work + self._pass_work

    @property
    def _pass_work(self) -> int:
        """The cost of the passes since the points were last sorted into tiles."""
        return self.state.work.item()

    def descend(
        self, start: Floats | None, goal: float = math.inf, watch: Watch | None = None
    ) -> float:
        if start is not None:
            self._iterates[0][:] = start
        position = (BOOSTING if start is None else PLACING), math.inf, 0
        # Hartigan's factors show sooner what a trial can gain. But the sum of squares of an iterate
        # that is shown should be that of its centres, with each point at the nearest.
        weight = 0.0 if watch else self.state.tiles.least_weight
        while True:
            work = self._pass_work // _WATCHES if watch else _WORK_PER_CALL
            stage, _, boosts = position = self._take_passes(position, goal, work, weight)
            if stage == HOPELESS:
                return math.inf
            sse = self.sum_of_squares()
            if stage == SETTLED:
                return sse
            if not self._goes_on(watch, boosts):
                return math.inf

    def sum_of_squares(self) -> float:
        if math.isnan(sse := _sum_of_squares(self.clusters)):
            self.recount()
            return _sum_of_squares(self.clusters)
        return sse

    def labels_at(self, centres: Floats) -> Indices:
        """Any centres will do here. A tie goes to the first."""
        self._move_to(centres, 0.0)
        count = len(self.data.points)
        labels = np.empty(count, np.int32)
        self.pool.share(
            owners.give_labels, count, 4 * count, self.state.tiles.labels, self.rows, labels
        )
        return labels

    def price_jumps(self, centres: Floats, random: np.random.Generator) -> Jumps:
        """The targets are points, drawn as in k-means++."""
        self._move_to(centres, self.state.tiles.least_weight)
        return self._price_rows(self.state.tiles, random, math.inf)

    def recount(self) -> None:
        """Replace the running sums by sums over the points, free of all rounding since."""
        tiles, clusters = self.state.tiles, self.clusters
        k, columns = clusters.centres.shape
        work, shape = tiles.blocks.size, (k, columns + 3)
        counted = self.pool.add_up(
            _add_members, len(tiles.blocks), work, shape, tiles, clusters.centres
        )
        clusters.residual_sums[:] = counted[:, :columns]
        clusters.masses[:] = clusters.peak_masses[:] = counted[:, moves.MASS]
        clusters.inertias[:] = clusters.turnovers[:] = counted[:, moves.INERTIA]
        clusters.sizes[:] = counted[:, moves.SIZE]
        clusters.unsettled[:] = True
        np.maximum(self.state.bounds.recent_drift, 0, out=self.state.bounds.recent_drift)

    def wake_threads(self) -> None:
        """Have the pool's other threads ready for the scans that follow."""
        if self.data.points.size >= _LEAST_SHARED:
            state, k = self.state, len(self.clusters.centres)
            self.pool.stand_by(
                lambda: passes.assist(state, self._new_scratch(k)),
                state.queue.want_assistance,
            )

    def _take_passes(self, position: Position, goal: float, work: int, weight: float) -> Position:
        """Descend for about that much work."""
        self.wake_threads()
        self._other_work += _WORK_OF_A_CALL
        work_limit = self._pass_work + min(work, _WORK_PER_CALL)
        steps = TileSteps(self.state, self.scratch, *self._iterates, work_limit, weight)
        return take_passes(steps, position, goal, self.tolerance)

    def _goes_on(self, watch: Watch | None, boosts: int) -> bool:
        """What a descent does while it pauses. Returns False if the run must stop."""
        if watch:
            watch(boosts > 0)
        if self._monitor.must_stop():
            return False
        if self._pass_work > self._retiling_due:
            self._retile()
        return True

    def _move_to(self, centres: Floats, weight: float) -> None:
        self.wake_threads()
        _place(self.state, self.scratch, centres, weight)

    def _price_rows(self, tiles: Tiles, random: np.random.Generator, most: float) -> Jumps:
        """Jumps from the present centres, if no squared distance counts for more than `most`."""
        centres, k, add_up = self.centres, len(self.centres), self.pool.add_up
        count = min(max(k, _LEAST_TARGETS), MOST_TARGETS)
        blocks, squares = len(tiles.blocks), np.full((2, len(tiles.weights)), most)
        work = blocks * (tiles.blocks.shape[1] + 4)
        losses = add_up(_add_losses, blocks, work * k, (1, k), tiles, centres, *squares)
        slots = draw(tiles.weights * squares[0], count, random)
        targets = tiles.blocks[slots // LANES, :, slots % LANES]
        sums = add_up(_add_reliefs, blocks, work * count, (count, k + 1), tiles, targets, *squares)
        self._other_work += 4 * _WORK_OF_A_CALL + work * (k + count) + 3 * squares.size
        with np.errstate(over="ignore"):  # A centre that serves no row costs nothing to move.
            worth = sums[:, -1:] / (losses - _RELIEF * sums[:, :-1] + 1e-300)
        return Jumps(targets, tiles.labels[slots], worth)

    def _build(self, centres: Floats) -> None:
        """Sort the points into tiles for those centres, and take the first sums and bounds."""
        started, pool = self._monitor.seconds, self.pool
        tiles, self.rows = _tile(self.data, centres, pool)
        clusters = _empty_clusters(centres)
        bounds = _unknown_bounds(-(-len(tiles.blocks) // tiles.depth), len(centres))
        chunks = min(len(bounds.upper_bounds), 1 + tiles.blocks.size // _VALUES_PER_CHUNK)
        k, queue = len(centres), ChunkQueue.of(chunks)
        changes = Changes(np.empty(k), np.empty(k, np.int32), np.zeros(1, np.int64), np.zeros(1))
        self.state = State(tiles, clusters, bounds, changes, queue, np.zeros(1, np.int64))
        self.recount()
        as_points = Data(read_only(centres), np.ones(len(centres)))
        centre_blocks, _, _ = in_blocks(as_points, np.arange(len(centres), dtype=np.int32), pool)
        work = len(tiles.blocks) * centre_blocks.size // 2 + tiles.blocks.size
        pool.share(_estimate_bounds, len(bounds.upper_bounds), work, self.state, centre_blocks)
        self._tiling_seconds = self._monitor.seconds - started

    def _retile(self) -> None:
        """Sort the points anew: tiles that were cut for other centres prune less and less."""
        if self._monitor.seconds_left < 2 * self._tiling_seconds:
            return
        centres = self.centres
        self._other_work += self._pass_work + self._tiling_work
        self._retiling_due *= _RETILING_FACTOR
        self.pool.stand_down()
        del self.state  # Otherwise the old tiles and the new would be in memory at once.
        self._build(centres)

    @staticmethod
    def _new_scratch(k: int) -> Scratch:
        return Scratch(np.empty(k, np.int32), np.empty(k), np.zeros(k, np.int64), aligned(3, LANES))


def _tile(data: Data, centres: Floats, pool: ThreadPool) -> tuple[Tiles, Indices]:
    """The points in tiles, and the row of the data that each slot holds."""
    count, k = len(data.points), len(centres)
    nearest = two_nearest(data.points, centres, pool)
    ranks, keys = np.empty(k, np.int32), np.empty(count, np.int64)
    ordering.rank_along_path(centres, ranks)
    pool.share(ordering.write_keys, count, 16 * count, ranks, nearest, keys)
    keys.sort()
    blocks, rows, weights = in_blocks(data, keys.astype(np.int32), pool)
    # Deep tiles need fewer bounds, but prune less where distances are dear or points are few.
    depth = min(_DEEPEST_TILE, max(1, round(math.sqrt(count / 2000 / data.points.shape[1]))))
    depth = max(depth, -(-len(blocks) * k // _MOST_BOUNDS))
    tiles = Tiles(
        blocks=blocks,
        weights=weights,
        labels=np.empty_like(rows),
        owners=np.empty((LANES, len(blocks)), np.int64),
        owner_counts=np.empty(len(blocks), np.int32),
        targets=np.empty_like(rows),
        proposals=np.zeros(len(blocks), np.int64),
        depth=depth,
        least_weight=data.least_weight,
    )
    pool.share(_take_labels, len(blocks), 6 * count, tiles, rows, nearest.labels)
    return tiles, rows


def _empty_clusters(centres: Floats) -> Clusters:
    k = len(centres)
    return Clusters(
        centres=centres.copy(),
        residual_sums=np.zeros_like(centres),
        masses=np.zeros(k),
        inertias=np.zeros(k),
        sizes=np.zeros(k, np.int64),
        unsettled=np.ones(k, np.bool_),
        peak_masses=np.zeros(k),
        turnovers=np.zeros(k),
    )


def _unknown_bounds(tiles: int, k: int) -> Bounds:
    padded = whole_blocks(k) * LANES
    cumulative_drift = np.zeros(padded)
    cumulative_drift[k:] = np.nan  # NaN fails all comparisons, so spare lanes are never rivals.
    return Bounds(
        lower_bounds=aligned(tiles, padded),
        upper_bounds=np.zeros(tiles),
        tile_drift=np.zeros(tiles),
        cumulative_drift=cumulative_drift,
        recent_drift=np.zeros(k),
        leaving=np.ones(k),
        joining=np.ones(k),
        inverse_root_joining=np.ones(padded),
    )
