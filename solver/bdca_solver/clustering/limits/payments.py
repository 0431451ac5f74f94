"""The loops over rows: what they pay in each cluster, and the sums that give the means.

`prices` has shape (2, k): the price of a row, and that of a unit of weight. `sums` has shape
(k, d + 3): Σ w (row − origin), and then the columns `SIZE`, `MASS` and `SQUARES`.
"""

import numpy as np

from bdca_solver.arrays import Floats, Indices, Points
from bdca_solver.clustering.limits.heap import NONE, Records
from bdca_solver.clustering.limits.network import CHOICES
from bdca_solver.compiler import inlined, kernel

BY_ROW, BY_WEIGHT = 0, 1
SIZE, MASS, SQUARES = -3, -2, -1

BLOCK = 128
"""So many rows are compared with a centre at once, in loops that become vector instructions."""

TIE = 1e-12
"""Two payments are equal if they differ by less than this share of the amounts involved."""


@inlined
def squared_distance(points: Points, row: int, centres: Floats, cluster: int) -> float:
    """In four partial sums, which the processor adds side by side."""
    point, centre = points[row], centres[cluster]
    a = b = c = d = 0.0
    for quad in range(len(point) // 4):
        a += (point[4 * quad] - centre[4 * quad]) ** 2
        b += (point[4 * quad + 1] - centre[4 * quad + 1]) ** 2
        c += (point[4 * quad + 2] - centre[4 * quad + 2]) ** 2
        d += (point[4 * quad + 3] - centre[4 * quad + 3]) ** 2
    for column in range(len(point) // 4 * 4, len(point)):
        a += (point[column] - centre[column]) ** 2
    return (a + b) + (c + d)


@inlined
def payment(square: float, weight: float, prices: Floats, cluster: int) -> float:
    return float(weight * (square + prices[BY_WEIGHT, cluster]) + prices[BY_ROW, cluster])


@inlined
def _rank_centres(block: Floats, centres: Floats, prices: Floats, mask: int) -> None:
    """Leave each row's four least payments in the block, with the cluster in their low bits.

    The block has a line for each column, one of weights, one of squares, and four more.
    """
    columns = centres.shape[1]
    weights, squares = block[columns], block[columns + 1]
    first, second, third, fourth = block[-4], block[-3], block[-2], block[-1]
    for i in range(BLOCK):
        first[i] = second[i] = third[i] = fourth[i] = np.inf
    for cluster in range(len(centres)):
        for i in range(BLOCK):
            squares[i] = 0.0
        for column in range(columns):
            values, centre = block[column], centres[cluster, column]
            for i in range(BLOCK):
                squares[i] += (values[i] - centre) ** 2
        row_price, weight_price = prices[BY_ROW, cluster], prices[BY_WEIGHT, cluster]
        for i in range(BLOCK):
            paid = np.float64(weights[i] * (squares[i] + weight_price) + row_price)
            key = np.int64(paid.view(np.int64) & ~mask | cluster).view(np.float64)
            first[i], key = _in_order(first[i], key)
            second[i], key = _in_order(second[i], key)
            third[i], key = _in_order(third[i], key)
            fourth[i], key = _in_order(fourth[i], key)


@inlined
def _in_order(a: np.float64, b: np.float64) -> tuple[np.float64, np.float64]:
    return (a if a < b else b), (a if a > b else b)


@kernel
def find_shortlists(
    first_block: int,
    last_block: int,
    points: Points,
    weights: Floats,
    centres: Floats,
    prices: Floats,
    price_sizes: Floats,
    labels: Indices,
    block: Floats,
    shortlists: Indices,
    gaps: Floats,
) -> None:
    """List each row's own cluster, and then the others among the four in which it pays least.

    Its gap is what it would pay more in the best of those others: negative if it should move.
    `price_sizes` holds the largest price of each kind. `block` is working space: (d + 6, BLOCK).
    """
    k, columns = centres.shape
    mask = 1
    while mask < k:
        mask = 2 * mask + 1
    for start in range(first_block * BLOCK, last_block * BLOCK, BLOCK):
        count = min(BLOCK, len(points) - start)
        for i in range(BLOCK):
            row = start + min(i, count - 1)
            block[columns, i] = weights[row]
            for column in range(columns):
                block[column, i] = points[row, column]
        _rank_centres(block, centres, prices, mask)
        for i in range(count):
            row, listed = start + i, 1
            own = shortlists[row, 0] = labels[row]
            for rank in range(min(k, CHOICES - 1)):
                cluster = np.float64(block[columns + 2 + rank, i]).view(np.int64) & mask
                shortlists[row, listed] = cluster
                listed += cluster != own
            for place in range(listed, CHOICES):
                shortlists[row, place] = NONE
            weight, rival = weights[row], shortlists[row, 1]
            square = squared_distance(points, row, centres, own)
            gap = payment(squared_distance(points, row, centres, rival), weight, prices, rival)
            gap -= payment(square, weight, prices, own)
            size = weight * (square + price_sizes[BY_WEIGHT]) + price_sizes[BY_ROW]
            gaps[row] = gap + 2 * TIE * size


@kernel
def choose_options(
    rows: Indices,
    points: Points,
    weights: Floats,
    centres: Floats,
    prices: Floats,
    price_sizes: Floats,
    kind: int,
    labels: Indices,
    shortlists: Indices,
    options: Records,
) -> None:
    """Set up the transportation problem for one `kind` of price, with each row where it pays least.

    A row's amount is 1 or its weight. Its cost is per unit, and includes the other kind of price.
    """
    for index in range(len(rows)):
        row, least, chosen = rows[index], np.inf, 0
        weight = weights[row]
        for place in range(CHOICES):
            option = options[index * CHOICES + place]
            cluster = option["cluster"] = shortlists[row, place]
            option["amount"] = 0.0
            if cluster == NONE:
                continue
            square = squared_distance(points, row, centres, cluster)
            if kind == BY_ROW:
                option["cost"] = weight * (square + prices[BY_WEIGHT, cluster])
            else:
                option["cost"] = square + prices[BY_ROW, cluster] / weight
            paid = payment(square, weight, prices, cluster)
            if cluster == labels[row]:
                paid -= TIE * (weight * (square + price_sizes[BY_WEIGHT]) + price_sizes[BY_ROW])
            if paid < least:
                least, chosen = paid, place
        options[index * CHOICES + chosen]["amount"] = 1.0 if kind == BY_ROW else weight


@kernel
def take_labels(rows: Indices, options: Records, labels: Indices, changes: Floats) -> int:
    """Put each row where it has the largest amount. Counts the moves, in all and by cluster."""
    moves = 0
    for index in range(len(rows)):
        largest = index * CHOICES
        for option in range(largest + 1, largest + CHOICES):
            if options[option]["amount"] > options[largest]["amount"]:
                largest = option
        old, new = labels[rows[index]], options[largest]["cluster"]
        if new != old:
            labels[rows[index]] = new
            changes[old] += 1
            changes[new] += 1
            moves += 1
    return moves


@kernel
def add_rows(
    rows: Indices, points: Points, weights: Floats, labels: Indices, origins: Floats, sums: Floats
) -> None:
    for index in range(len(rows)):
        row = rows[index]
        cluster, weight, square = labels[row], weights[row], 0.0
        for column in range(points.shape[1]):
            offset = points[row, column] - origins[cluster, column]
            sums[cluster, column] += weight * offset
            square += offset * offset
        sums[cluster, SIZE] += 1
        sums[cluster, MASS] += weight
        sums[cluster, SQUARES] += weight * square


@kernel
def measure(points: Points, centres: Floats, labels: Indices, squares: Floats) -> None:
    for row in range(len(points)):
        squares[row] = squared_distance(points, row, centres, labels[row])
