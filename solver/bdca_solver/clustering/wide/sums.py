"""Sums over each cluster's points, taken afresh.

Threads take different clusters, so each sum runs in the order of the rows and needs no copies.
"""

from bdca_solver.arrays import Flags, Floats
from bdca_solver.clustering.kernels.lanes import LANES, add_square, filled, total
from bdca_solver.clustering.kernels.spans import load_span, prefetch_row, store_span
from bdca_solver.clustering.wide.state import State
from bdca_solver.compiler import inlined, kernel


@inlined
def _next_member(state: State, row: int, first: int, last: int, chosen: Flags) -> int:
    """The first row from this one on in a chosen cluster of that range, or n. It is prefetched."""
    labels = state.lists.labels
    while row < len(labels) and not (first <= labels[row] < last and chosen[labels[row]]):
        row += 1
    prefetch_row(state.points, min(row, len(labels) - 1))
    return row


@kernel
def add_members(
    first: int,
    last: int,
    state: State,
    chosen: Flags,
    residual_sums: Floats,
    totals: Floats,
) -> None:
    """Add up the points of the chosen clusters in that range, about their centres.

    `residual_sums` receives Σ w (a − centre), and `totals`, of shape (k, 3), Σ w, Σ w ‖a − centre‖²
    and the number of points.
    """
    points, positions = state.points, state.centres.positions
    following = _next_member(state, 0, first, last, chosen)
    while following < len(points):
        row = following
        following = _next_member(state, row + 1, first, last, chosen)
        centre, weight = state.lists.labels[row], state.weights[row]
        squares = filled(0.0)
        for column in range(0, points.shape[1], LANES):
            gap = load_span(points, row, column) - load_span(positions, centre, column)
            sums = load_span(residual_sums, centre, column)
            store_span(residual_sums, centre, column, sums + gap * weight)
            squares = add_square(squares, gap)
        totals[centre, 0] += weight
        totals[centre, 1] += weight * total(squares)
        totals[centre, 2] += 1
