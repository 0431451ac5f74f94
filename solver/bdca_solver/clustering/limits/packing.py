"""Labels that keep a limit on weights. That is bin packing, so no method is sure to find them."""

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.limits.assignment import PricedAssignment
from bdca_solver.clustering.limits.heap import NONE
from bdca_solver.clustering.limits.payments import BY_ROW, BY_WEIGHT

_MOST_LEAVING, _MOST_ARRIVING = 128, 1024
"""A swap is sought among so many of the rows that are cheapest to move."""
_SWAPS_PER_CLUSTER = 50
_MOST_VARIABLES, _MOST_BRANCHES = 400, 1000
"""Up to this many rows times clusters, integer programming is tried."""


def repair(assignment: PricedAssignment) -> Indices | None:
    """Labels that keep the limits and differ little from the assignment's, if any are found."""
    labels = assignment.labels.copy()
    if _unload(assignment, labels, stoppable=True):
        return labels
    labels = assignment.filled(labels)
    return labels if _unload(assignment, labels, stoppable=True) else None


def pack(assignment: PricedAssignment) -> Indices | None:
    """Labels that keep the limits, from scratch. Unless the data is small, distances play no part:
    each row, from the heaviest on, goes to the lightest cluster.
    """
    if (labels := _pack_exactly(assignment)) is not None:
        return labels
    weights = assignment.data.weights
    order = (-weights).argsort(kind="stable").astype(np.int32)
    labels = assignment.fill(order, np.full(len(weights), NONE, np.int32))
    return labels if _unload(assignment, labels, stoppable=False) else None


def _unload(assignment: PricedAssignment, labels: Indices, *, stoppable: bool) -> bool:
    """Relieve the heaviest cluster by a move or a swap, until none is too heavy or none helps."""
    capacity, weights = assignment.capacity, assignment.data.weights
    for _ in range(_SWAPS_PER_CLUSTER * capacity.k):
        room = capacity.max_weight - np.bincount(labels, weights, capacity.k)
        if room.min() >= 0:
            return True
        if (stoppable and assignment.must_stop()) or not _swap(assignment, labels, room):
            break
    return False


def _swap(assignment: PricedAssignment, labels: Indices, room: np.ndarray) -> bool:
    """Make the change that costs least for the excess that it removes, and overloads no other."""
    capacity, weights = assignment.capacity, assignment.data.weights
    heaviest, sizes = int(room.argmin()), np.bincount(labels, minlength=capacity.k)
    members, others = np.flatnonzero(labels == heaviest), np.flatnonzero(room[labels] > 0)
    roomy = np.flatnonzero(room > 0)
    if not roomy.size:
        return False
    leaving = np.full((len(members), capacity.k), np.inf)
    for cluster in roomy.tolist():
        leaving[:, cluster] = _payments(assignment, members, cluster)
    leaving -= _payments(assignment, members, heaviest)[:, None]
    arriving = _payments(assignment, others, heaviest) - _payments(
        assignment, others, labels[others]
    )
    kept = (leaving.min(axis=1) / weights[members]).argsort(kind="stable")[:_MOST_LEAVING]
    members, leaving = members[kept], leaving[kept]
    kept = arriving.argsort(kind="stable")[:_MOST_ARRIVING]
    others, arriving = others[kept], arriving[kept]

    # A plain move is a swap with nothing.
    can_shrink = sizes[heaviest] > capacity.min_size
    can_shrink |= (capacity.min_size - sizes).clip(0).sum() < capacity.fillers
    growing = roomy[(sizes[roomy] < capacity.max_size) & can_shrink]
    targets, nothing = np.append(labels[others], growing), np.zeros(len(growing))
    relief = weights[members, None] - np.append(weights[others], nothing)
    costs = (leaving[:, targets] + np.append(arriving, nothing)).clip(1e-100)
    merits = np.where(relief <= room[targets], relief.clip(0, -room[heaviest]) / costs, 0)
    if not merits.any():
        return False
    member, partner = np.unravel_index(merits.argmax(), merits.shape)
    labels[members[member]] = targets[partner]
    labels[others[partner : partner + 1]] = heaviest
    assignment.count_work(300_000 + 20 * merits.size + 30 * assignment.data.points.size)
    return True


def _payments(assignment: PricedAssignment, rows: np.ndarray, clusters: int | Indices) -> Floats:
    (points, weights), prices = assignment.data, assignment.prices
    squares = ((points[rows] - assignment.centres[clusters]) ** 2).sum(axis=1)
    paid: Floats = (
        weights[rows] * (squares + prices[BY_WEIGHT, clusters]) + prices[BY_ROW, clusters]
    )
    return paid


def _pack_exactly(assignment: PricedAssignment) -> Indices | None:
    """By SciPy's branch and bound, with one variable for each row and cluster."""
    capacity, k = assignment.capacity, assignment.capacity.k
    weights = np.append(assignment.data.weights, np.zeros(capacity.fillers))
    count = len(weights)
    if count * k > _MOST_VARIABLES:
        return None
    from scipy.optimize import milp  # It takes longer to import than most runs take.

    costs, rows = np.zeros((count, k)), np.arange(count - capacity.fillers)
    costs[rows] = np.transpose([_payments(assignment, rows, cluster) for cluster in range(k)])
    costs /= np.abs(costs).max() or 1
    constraints = [
        (np.kron(np.eye(count), np.ones(k)), 1, 1),
        (np.kron(np.ones(count), np.eye(k)), capacity.min_size, capacity.max_size),
        (np.kron(weights, np.eye(k)), 0, capacity.max_weight),
    ]
    options = {"node_limit": _MOST_BRANCHES}
    found = milp(costs.ravel(), integrality=1, constraints=constraints, options=options).x
    if found is None:
        return None
    labels: Indices = found.reshape(count, k).argmax(axis=1)[: count - capacity.fillers]
    return labels.astype(np.int32) if capacity.allows(labels, assignment.data.weights) else None
