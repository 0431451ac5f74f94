"""One pass over the points, shared between threads.

Any thread may scan a claim, which is a run of tiles. The leading thread alone makes the proposed
moves, claim by claim in order, while the others scan ahead. No scan reads what a move in another
tile writes, so the outcome is the same with any number of threads.
"""

import math

from solver.arrays import Floats
from solver.clustering.kernels.atomics import exchange, fetch_add, give_way, read
from solver.clustering.kernels.moves import make_moves, move_centre
from solver.clustering.kernels.scan import scan_tiles
from solver.clustering.kernels.state import UNCLAIMED, WANTED, WORK, Scratch, State
from solver.compiler import inlined, kernel

_IDLE_ROUNDS = 10_000
"""A helper leaves after this many looks at an empty board: a few milliseconds."""


@inlined
def _tiles_of(state: State, claim: int) -> tuple[int, int]:
    tiles, claims = len(state.bounds.reaches), len(state.scanned)
    return tiles * claim // claims, tiles * (claim + 1) // claims


@kernel
def _scan_a_claim(state: State, scratch: Scratch) -> bool:
    """Returns whether one was left."""
    left = fetch_add(state.board, UNCLAIMED, -1) if read(state.board, UNCLAIMED) > 0 else 0
    if left > 0:
        claim = len(state.scanned) - left
        first, last = _tiles_of(state, claim)
        exchange(state.scanned, claim, 1 + scan_tiles(state, first, last, scratch))
    return left > 0


@inlined
def _set_factors(state: State, one_by_one: bool) -> None:
    """Hartigan's factors for the lightest point: what pays for it pays for a heavier one too."""
    clusters, bounds, lightest = state.clusters, state.bounds, state.tiles.lightest
    for centre in range(len(clusters.centres)):
        mass, leaving, joining = clusters.masses[centre], 1.0, 1.0
        if one_by_one:
            joining = max(mass / (mass + lightest), 1e-30)
            if clusters.sizes[centre] > 1:
                leaving = mass / max(mass - lightest, mass / 2)
        bounds.leaving[centre], bounds.joining[centre] = leaving, joining
        bounds.allure[centre] = 1 / math.sqrt(joining)


@kernel
def regroup(state: State, scratch: Scratch, one_by_one: bool) -> int:
    """Move points between clusters, and return how many. The centres stay where they are.

    Every point goes to its nearest centre, as in Lloyd's method. Or, `one_by_one`, each move that
    lowers the sum of squares is made in turn, as in Hartigan's; the centres must be the means.
    """
    _set_factors(state, one_by_one)
    exchange(state.board, UNCLAIMED, len(state.scanned))
    moved = work = 0
    for claim in range(len(state.scanned)):
        while not read(state.scanned, claim):
            if not _scan_a_claim(state, scratch):
                give_way()
        work += exchange(state.scanned, claim, 0)
        first, last = _tiles_of(state, claim)
        moved += make_moves(state, first, last, one_by_one)

    k, columns = state.clusters.centres.shape
    for centre in range(k):
        state.bounds.drifts[centre] = 0.0
    work += 15 * len(state.tiles.blocks) + state.bounds.margins.size // 6 + 6 * k
    state.board[WORK] += work + moved * (40 + 6 * columns)
    return moved


@kernel
def place(state: State, scratch: Scratch, centres: Floats) -> None:
    """Put the centres there, and give each point to its nearest."""
    for centre in range(len(centres)):
        move_centre(state, centre, centres)
    regroup(state, scratch, bool(0))  # A literal would have `regroup` compiled a second time.


@kernel
def assist(state: State, scratch: Scratch) -> None:
    """Scan claims for as long as passes keep coming and help is wanted.

    A pass can take less time than waking a thread does, so a helper stays awake between two.
    """
    idle = 0
    while idle < _IDLE_ROUNDS and read(state.board, WANTED):
        if _scan_a_claim(state, scratch):
            idle = 0
        else:
            idle += 1
            give_way()
