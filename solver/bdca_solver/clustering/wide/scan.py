"""Decides between a point's cluster and its rivals, by exact distances."""

import math

import numpy as np

from bdca_solver.arrays import Points
from bdca_solver.clustering.data import Nearest
from bdca_solver.clustering.kernels.spans import prefetch_row, squared_distance
from bdca_solver.clustering.wide.state import FAR, RIVALS, Centres, Shortlists, State
from bdca_solver.compiler import inlined, kernel

_ROW_WORK = 6
"""The work of comparing a row's bounds. That of an exact distance is a third of its columns."""


@inlined
def _loosened(bound: float) -> float:
    """An upper bound, raised by more than keys and float32 can add to a lower bound."""
    return bound * (1 + 1e-5) + 1e-17


@inlined
def _bound(cost: float, centres: Centres) -> float:
    return math.sqrt(cost) * centres.scale


@inlined
def _enlist(lists: Shortlists, centres: Centres, row: int, centre: int, bound: float) -> None:
    """Put a centre on a shortlist in place of the farthest rival, if it is nearer than that one."""
    bound, farthest, worst = min(bound, FAR / 2), 0, -np.inf
    for place in range(RIVALS):
        held = lists.lower_bounds[row, place] - centres.drift[lists.rivals[row, place]]
        if held > worst:
            farthest, worst = place, held
    lists.floors[row] = min(lists.floors[row], max(worst, bound))
    if bound < worst:
        lists.rivals[row, farthest] = centre
        lists.lower_bounds[row, farthest] = bound + centres.drift[centre]


@inlined
def relabel(lists: Shortlists, centres: Centres, row: int, target: int) -> None:
    """Give a point to another cluster, and make its old centre a rival."""
    source, cost = lists.labels[row], np.inf
    for place in range(RIVALS):
        if lists.rivals[row, place] == target:
            cost = min(cost, lists.lower_bounds[row, place] - centres.drift[target])
            lists.lower_bounds[row, place] = FAR
    if source >= 0:
        _enlist(lists, centres, row, source, lists.upper_bounds[row] + centres.drift[source])
    lists.labels[row] = target
    lists.upper_bounds[row] = cost - centres.drift[target]


@kernel
def _decide(
    points: Points, lists: Shortlists, centres: Centres, row: int, verifying: bool
) -> tuple[int, float, float, int]:
    """Measure every centre that the bounds do not rule out for a row, and tighten those bounds.

    Returns the cheapest centre (the first on a tie), its squared cost, the next lowest one that was
    measured, and the number of distances taken. Without `verifying`, only rivals are considered.
    """
    own = choice = int(lists.labels[row])
    best = second = np.inf
    measured = 0
    if own >= 0:
        best = squared_distance(points, row, centres.positions, own) * centres.leaving[own]
        lists.upper_bounds[row] = _bound(best, centres) - centres.drift[own]
        measured += 1
    reach = _loosened(_bound(best, centres))
    for place in range(RIVALS):
        rival, bound = lists.rivals[row, place], lists.lower_bounds[row, place]
        if bound - centres.drift[rival] <= reach and bound < 0.75 * FAR:
            cost = squared_distance(points, row, centres.positions, rival) * centres.joining[rival]
            bound = _bound(cost, centres)
            lists.lower_bounds[row, place] = min(bound, FAR / 2) + centres.drift[rival]
            second = min(second, max(best, cost))
            if cost < best or (cost == best and rival < choice):
                choice, best, reach = rival, cost, _loosened(bound)
            measured += 1
    if not verifying or lists.floors[row] > reach:
        return choice, best, second, measured

    lists.floors[row] = FAR
    for place in range(RIVALS):
        lists.lower_bounds[row, place] = FAR
    for centre in range(len(centres.positions)):
        if centre != own:
            cost = squared_distance(points, row, centres.positions, centre)
            cost *= centres.joining[centre]
            _enlist(lists, centres, row, centre, _bound(cost, centres))
            if centre != choice:
                second = min(second, max(best, cost))
            if cost < best or (cost == best and centre < choice):
                choice, best = centre, cost
    return choice, best, second, measured + len(centres.positions)


@inlined
def scan_rows(state: State, chunk: int, first: int, last: int) -> int:
    """Propose moves for the rows of a chunk. Returns the work that it took."""
    points, lists, centres, proposals = state.points, state.lists, state.centres, state.proposals
    verifying = proposals.verifying[0]
    end = first
    for row in range(first, last):
        lowest = np.float64(lists.floors[row]) if verifying else np.inf
        for place in range(RIVALS):
            drift = centres.drift[np.uint32(lists.rivals[row, place])]
            lowest = min(lowest, lists.lower_bounds[row, place] - drift)
        highest = lists.upper_bounds[row] + centres.drift[np.uint32(lists.labels[row])]
        proposals.rows[end] = row
        end += lowest <= _loosened(highest)

    count = distances = 0
    for index in range(first, end):
        row = proposals.rows[index]
        prefetch_row(points, proposals.rows[min(index + 1, end - 1)])
        choice, _, _, measured = _decide(points, lists, centres, row, verifying)
        distances += 1 + measured
        if choice != lists.labels[row]:
            proposals.rows[first + count], proposals.targets[first + count] = row, choice
            count += 1
    proposals.counts[chunk, 0], proposals.counts[chunk, 1] = count, end - first
    return int((last - first) * _ROW_WORK + distances * (20 + points.shape[1] // 3))


@inlined
def label_rows(
    first: int, last: int, points: Points, lists: Shortlists, centres: Centres, found: Nearest
) -> None:
    """Give those rows, which have new shortlists and the label −1, to their nearest centres.

    `squares` is exact. `second_squares` is exact where it is close to that, and else a lower bound.
    """
    _, runners_up, squares, second_squares = found
    for row in range(first, last):
        choice, squares[row], second, _ = _decide(points, lists, centres, row, bool(1))
        relabel(lists, centres, row, choice)
        runners_up[row], lowest = choice, 0.75 * FAR
        for place in range(RIVALS):
            if lists.lower_bounds[row, place] < lowest:
                runners_up[row], lowest = lists.rivals[row, place], lists.lower_bounds[row, place]
        if second == np.inf and runners_up[row] != choice:
            second = (lowest / centres.scale) ** 2
        second_squares[row] = second
