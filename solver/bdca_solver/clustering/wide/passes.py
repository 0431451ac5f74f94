"""One pass over the shortlists, shared between threads as `chunks.py` describes."""

from bdca_solver.clustering.kernels import chunks
from bdca_solver.clustering.kernels.atomics import give_way
from bdca_solver.clustering.kernels.spans import prefetch_row
from bdca_solver.clustering.wide.moves import lowers_sum, transfer
from bdca_solver.clustering.wide.scan import scan_rows
from bdca_solver.clustering.wide.state import State
from bdca_solver.compiler import inlined, kernel


@inlined
def _first_row(state: State, chunk: int) -> int:
    return len(state.points) * chunk // len(state.queue.scanned)


@kernel
def _scan_next_chunk(state: State) -> bool:
    """Returns False if every chunk of the pass has been taken already."""
    chunk = chunks.take_chunk(state.queue)
    if chunk >= 0:
        work = scan_rows(state, chunk, _first_row(state, chunk), _first_row(state, chunk + 1))
        chunks.mark_scanned(state.queue, chunk, work)
    return chunk >= 0


@kernel
def regroup(state: State, hartigan: bool) -> tuple[int, int, int]:
    """Move points to cheaper clusters. Returns how many moved and were measured, and the work.

    With `hartigan`, a move is made only if it still lowers the sum of squares when its turn comes.
    """
    proposals = state.proposals
    chunks.open_pass(state.queue)
    moved = measured = work = 0
    for chunk in range(len(state.queue.scanned)):
        while not chunks.is_scanned(state.queue, chunk):
            if not _scan_next_chunk(state):
                give_way()
        work += chunks.collect(state.queue, chunk)
        first = _first_row(state, chunk)
        last = first + proposals.counts[chunk, 0]
        measured += proposals.counts[chunk, 1]
        for index in range(first, last):
            prefetch_row(state.points, proposals.rows[min(index + 1, last - 1)])
            row, target = int(proposals.rows[index]), int(proposals.targets[index])
            if not hartigan or lowers_sum(state, row, target):
                transfer(state, row, target)
                moved += 1
    return moved, measured, work + moved * (60 + 2 * state.points.shape[1])


@kernel
def assist(state: State) -> None:
    """Scan chunks on another thread, for as long as passes keep coming."""
    idle = 0
    while idle < chunks.IDLE_ROUNDS and chunks.assistance_wanted(state.queue):
        if _scan_next_chunk(state):
            idle = 0
        else:
            idle += 1
            give_way()
