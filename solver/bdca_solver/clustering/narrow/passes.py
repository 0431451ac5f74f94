"""One pass over the points, shared between threads as `chunks.py` describes."""

import math

from bdca_solver.arrays import Floats
from bdca_solver.clustering.kernels import chunks
from bdca_solver.clustering.kernels.atomics import give_way
from bdca_solver.clustering.narrow.moves import make_moves, move_centre
from bdca_solver.clustering.narrow.scan import scan_tiles
from bdca_solver.clustering.narrow.state import Scratch, State
from bdca_solver.compiler import inlined, kernel


@inlined
def _tiles_of(state: State, chunk: int) -> tuple[int, int]:
    tiles, count = len(state.bounds.upper_bounds), len(state.queue.scanned)
    return tiles * chunk // count, tiles * (chunk + 1) // count


@kernel
def _scan_next_chunk(state: State, scratch: Scratch) -> bool:
    """Returns False if every chunk of the pass has been taken already."""
    chunk = chunks.take_chunk(state.queue)
    if chunk >= 0:
        first, last = _tiles_of(state, chunk)
        chunks.mark_scanned(state.queue, chunk, scan_tiles(state, first, last, scratch))
    return chunk >= 0


@inlined
def _take_changes(state: State, weight: float, hartigan: bool) -> None:
    """Set Hartigan's factors, and list the centres that have changed since the last pass began."""
    clusters, bounds, changes = state.clusters, state.bounds, state.changes
    count = 0
    for centre in range(len(clusters.centres)):
        drift = bounds.recent_drift[centre]
        if drift >= 0 or weight != changes.weight[0] or not clusters.sizes[centre]:
            mass, leaving, joining = clusters.masses[centre], 1.0, 1.0
            if weight:
                # An empty cluster costs nothing to join, so without the test all points would.
                joining = max(mass / (mass + weight), 1e-30 if hartigan else 0.5)
                if clusters.sizes[centre] > 1:
                    leaving = mass / max(mass - weight, mass / 2)
            bounds.leaving[centre], bounds.joining[centre] = leaving, joining
            bounds.inverse_root_joining[centre] = 1 / math.sqrt(joining)
            drift, changes.centres[count] = max(drift, 0.0), centre
            count += 1
        changes.drift[centre], bounds.recent_drift[centre] = drift, -1.0
    changes.listed[0], changes.weight[0] = count, weight


@kernel
def regroup(state: State, scratch: Scratch, weight: float, hartigan: bool) -> int:
    """Move points to cheaper clusters, and return how many. The centres stay where they are.

    The costs are Hartigan's (1975) for a point of that weight, and a move that gains for it gains
    for a heavier one. A weight of 0 gives each point to its nearest centre, as in Lloyd's method.
    With `hartigan`, a move is made only if it still lowers the sum of squares when its turn comes;
    the centres must then be the means.
    """
    _take_changes(state, weight, hartigan)
    chunks.open_pass(state.queue)
    moved = work = 0
    for chunk in range(len(state.queue.scanned)):
        while not chunks.is_scanned(state.queue, chunk):
            if not _scan_next_chunk(state, scratch):
                give_way()
        work += chunks.collect(state.queue, chunk)
        first, last = _tiles_of(state, chunk)
        moved += make_moves(state, first, last, hartigan)

    k, columns = state.clusters.centres.shape
    checks = len(state.bounds.upper_bounds) * min(state.changes.listed[0], k // 5)
    state.work[0] += (
        work + 6 * len(state.tiles.blocks) + checks + 2 * k + moved * (40 + 6 * columns)
    )
    return moved


@kernel
def place(state: State, scratch: Scratch, centres: Floats, weight: float) -> None:
    """Put the centres there, and regroup the points as if each had that weight."""
    for centre in range(len(centres)):
        move_centre(state, centre, centres)
    regroup(state, scratch, weight, bool(0))  # A literal would have `regroup` compiled twice.


@kernel
def assist(state: State, scratch: Scratch) -> None:
    """Scan chunks on another thread, for as long as passes keep coming.

    A pass can take less time than waking a thread does, so the thread stays awake between passes.
    """
    idle = 0
    while idle < chunks.IDLE_ROUNDS and chunks.assistance_wanted(state.queue):
        if _scan_next_chunk(state, scratch):
            idle = 0
        else:
            idle += 1
            give_way()
