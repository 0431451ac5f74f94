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
def _set_factors(state: State, hartigan: bool) -> None:
    """Hartigan's factors for the lightest point. A move that gains for it gains for any other."""
    clusters, bounds, least_weight = state.clusters, state.bounds, state.tiles.least_weight
    for centre in range(len(clusters.centres)):
        mass, leaving, joining = clusters.masses[centre], 1.0, 1.0
        if hartigan:
            joining = max(mass / (mass + least_weight), 1e-30)
            if clusters.sizes[centre] > 1:
                leaving = mass / max(mass - least_weight, mass / 2)
        bounds.leaving[centre], bounds.joining[centre] = leaving, joining
        bounds.inverse_root_joining[centre] = 1 / math.sqrt(joining)


@kernel
def regroup(state: State, scratch: Scratch, hartigan: bool) -> int:
    """Move points between clusters, and return how many. The centres stay where they are.

    Every point goes to its nearest centre, as in Lloyd's method. With `hartigan`, each move that
    lowers the sum of squares is made in turn (Hartigan 1975); the centres must then be the means.
    """
    _set_factors(state, hartigan)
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
    for centre in range(k):
        state.bounds.recent_drift[centre] = 0.0
    work += 15 * len(state.tiles.blocks) + state.bounds.lower_bounds.size // 6 + 6 * k
    state.work[0] += work + moved * (40 + 6 * columns)
    return moved


@kernel
def place(state: State, scratch: Scratch, centres: Floats) -> None:
    """Put the centres there, and give each point to its nearest."""
    for centre in range(len(centres)):
        move_centre(state, centre, centres)
    regroup(state, scratch, bool(0))  # A literal would have `regroup` compiled a second time.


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
