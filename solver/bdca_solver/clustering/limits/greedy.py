"""Placing and moving rows one at a time, within the limits.

`limits` has shape (2, k): each cluster's least and greatest number of rows.
"""

import numpy as np

from bdca_solver.arrays import Floats, Indices, Points
from bdca_solver.clustering.limits.heap import NONE
from bdca_solver.clustering.limits.payments import payment, squared_distance
from bdca_solver.compiler import kernel


@kernel
def fill(
    order: Indices,
    points: Points,
    weights: Floats,
    centres: Floats,
    prices: Floats,
    limits: Floats,
    spare_rows: int,
    max_weight: float,
    labels: Indices,
    sizes: Floats,
    masses: Floats,
) -> None:
    """Place rows in that order: by their label if it has room, else where they then pay least.

    Sizes always end within the limits, provided that `spare_rows` is the number of all rows less
    the sum of the least sizes. A row that is too heavy for every cluster, or whose label is `NONE`,
    goes to the lightest. `sizes` and `masses` start at 0.
    """
    for index in range(len(order)):
        row = order[index]
        weight, wanted = weights[row], labels[row]
        chosen, lightest, least = NONE, NONE, np.inf
        for turn in range(len(centres) + 1):
            cluster = wanted if turn == 0 else turn - 1
            if cluster == NONE or sizes[cluster] >= limits[1 if spare_rows else 0, cluster]:
                continue
            if lightest == NONE or masses[cluster] < masses[lightest]:
                lightest = cluster
            if wanted == NONE or masses[cluster] + weight > max_weight:
                continue
            if turn == 0:
                chosen = cluster
                break
            paid = payment(squared_distance(points, row, centres, cluster), weight, prices, cluster)
            if paid < least:
                chosen, least = cluster, paid
        chosen = labels[row] = lightest if chosen == NONE else chosen
        spare_rows -= sizes[chosen] >= limits[0, chosen]
        sizes[chosen] += 1
        masses[chosen] += weight


@kernel
def move_singly(
    points: Points,
    weights: Floats,
    shortlists: Indices,
    limits: Floats,
    max_weight: float,
    labels: Indices,
    means: Floats,
    sizes: Floats,
    masses: Floats,
) -> int:
    """One pass of Hartigan's method, with the moves that the limits allow. Returns their number."""
    moves = 0
    for row in range(len(points)):
        own, weight = labels[row], weights[row]
        rest = masses[own] - weight
        if sizes[own] <= max(limits[0, own], 1.0) or rest <= 1e-6 * masses[own]:
            continue
        chosen = NONE
        least = squared_distance(points, row, means, own) * masses[own] / rest * (1 - 1e-9)
        for place in range(shortlists.shape[1]):
            cluster = shortlists[row, place]
            if cluster == NONE or sizes[cluster] >= limits[1, cluster]:
                continue
            joined = masses[cluster] + weight
            if cluster != own and joined <= max_weight:
                cost = squared_distance(points, row, means, cluster) * masses[cluster] / joined
                if cost < least:
                    chosen, least = cluster, cost
        if chosen != NONE:
            labels[row], masses[own] = chosen, rest
            masses[chosen] += weight
            sizes[own] -= 1
            sizes[chosen] += 1
            for column in range(points.shape[1]):
                value = points[row, column]
                means[own, column] -= (value - means[own, column]) * weight / rest
                means[chosen, column] += (value - means[chosen, column]) * weight / masses[chosen]
            moves += 1
    return moves
