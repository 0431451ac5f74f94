"""From a transportation plan that splits some rows to whole rows, under a limit on weights."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bdca_solver.clustering.limits import greedy
from bdca_solver.clustering.limits.assignment import PricedAssignment
from bdca_solver.clustering.limits.packing import repair
from bdca_solver.clustering.limits.payments import MASS, SIZE

_HEAVY = 3
"""A row of this many times the mean weight may be too heavy to be rounded along with the others."""
_MOST_TIGHTENINGS = 24
_MOST_HARTIGAN_PASSES = 30


@contextmanager
def pin_heavy_rows(assignment: PricedAssignment) -> Iterator[bool]:
    """Fix the heaviest rows' labels, so that light rows make room. Yields whether any is fixed."""
    weights, capacity = assignment.data.weights, assignment.capacity
    spare = capacity.max_weight - weights.sum() / capacity.k
    heavy = weights > max(spare / 2, _HEAVY * weights.mean())
    if heavy.any():
        order = np.where(heavy, -weights, 0).argsort(kind="stable").astype(np.int32)
        assignment.labels = assignment.fill(order, assignment.labels)
    assignment.pinned = heavy
    try:
        yield bool(heavy.any())
    finally:
        assignment.pinned = np.zeros_like(heavy)


def round_off(assignment: PricedAssignment) -> bool:
    """Make the labels keep the limits, and the centres their means. False if that fails."""
    _tighten(assignment)
    if (labels := repair(assignment)) is None:
        return False
    assignment.labels = labels
    return use_room(assignment)


def _tighten(assignment: PricedAssignment) -> None:
    """Lower the limit of each cluster that rounding overloads, and solve again.

    The excess then travels along cheap chains of neighbours, which a greedy repair cannot find.
    """
    weights, capacity = assignment.data.weights, assignment.capacity
    limits, least_step = assignment.weight_limits[1], np.median(weights) / 4
    for turn in range(_MOST_TIGHTENINGS):
        excess = np.bincount(assignment.labels, weights, capacity.k) - capacity.max_weight
        limits -= np.where(excess > 0, excess + least_step, 0)
        if excess.max() <= 0 or limits.sum() < weights.sum() or limits.min() <= 0:
            break
        if turn % 4 == 0:
            assignment.scan()
            frontier = assignment.frontier(widening=4)
        if assignment.reassign(frontier) is None:
            break
    limits[:] = capacity.max_weight


def use_room(assignment: PricedAssignment) -> bool:
    """Move single rows while that gains and the limits allow it, and end on the means.

    Returns whether the limits are still kept when the weights are summed afresh.
    """
    everyone = np.arange(len(assignment.labels), dtype=np.int32)
    assignment.scan()
    for turn in range(_MOST_HARTIGAN_PASSES + 1):
        sums = assignment.sums(everyone, assignment.centres)
        sizes, masses = sums[:, SIZE].copy(), sums[:, MASS].copy()
        assignment.centres = assignment.centres + sums[:, :SIZE] / masses[:, None].clip(1e-300)
        if turn == _MOST_HARTIGAN_PASSES or assignment.must_stop():
            break
        assignment.count_work(5 * assignment.data.points.size)
        moves = greedy.move_singly(
            *assignment.data,
            assignment.shortlists,
            assignment.size_limits,
            assignment.capacity.max_weight,
            assignment.labels,
            assignment.centres.copy(),
            sizes,
            masses,
        )
        if not moves:
            break
    return assignment.capacity.allows(assignment.labels, assignment.data.weights)
