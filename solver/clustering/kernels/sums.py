"""Sums over each cluster's points, taken afresh."""

from solver.arrays import Flags, Floats, Indices
from solver.clustering.kernels.lanes import (
    add_square,
    filled,
    load,
    select,
    total,
)
from solver.clustering.kernels.owners import owner_of
from solver.clustering.kernels.state import Tiles
from solver.compiler import kernel

MASS, SPREAD, SIZE = -3, -2, -1
"""The columns that follow the d columns of the pull in a row of sums."""


@kernel
def add_members(first: int, last: int, tiles: Tiles, centres: Floats, sums: Floats) -> None:
    """Add those blocks' points to `sums`, of shape (k, d + 3), about their centres."""
    columns = centres.shape[1]
    for block in range(first, last):
        for index in range(tiles.owner_counts[block]):
            owner, members = owner_of(tiles, block, index)
            weights, squares = select(members, load(tiles.weights, block), 0.0), filled(0.0)
            for column in range(columns):
                offsets = load(tiles.blocks, block * columns + column) - centres[owner, column]
                squares = add_square(squares, offsets)
                sums[owner, column] += total(offsets * weights)
            sums[owner, MASS] += total(weights)
            sums[owner, SPREAD] += total(squares * weights)
            sums[owner, SIZE] += total(select(members, 1.0, 0.0))


@kernel
def add_far_sides(
    first: int, last: int, tiles: Tiles, centres: Floats, planes: Floats, sums: Floats
) -> None:
    """Add the pull and then the mass of the points beyond their cluster's plane to `sums`.

    Both arrays have shape (k, d + 1). A plane is a normal and then a height above the centre.
    """
    columns = centres.shape[1]
    for block in range(first, last):
        for index in range(tiles.owner_counts[block]):
            owner, members = owner_of(tiles, block, index)
            heights = filled(0.0)
            for column in range(columns):
                offsets = load(tiles.blocks, block * columns + column) - centres[owner, column]
                heights = heights + offsets * planes[owner, column]
            beyond = members & (planes[owner, columns] < heights)
            weights = select(beyond, load(tiles.weights, block), 0.0)
            for column in range(columns):
                offsets = load(tiles.blocks, block * columns + column) - centres[owner, column]
                sums[owner, column] += total(offsets * weights)
            sums[owner, columns] += total(weights)


@kernel
def copy_first_members(points: Floats, labels: Indices, origins: Floats, seen: Flags) -> None:
    """Put each cluster's first row into `origins`. `seen` starts all false, and marks them."""
    unseen = len(origins)
    for row in range(len(labels)):
        if not seen[labels[row]]:
            seen[labels[row]] = True
            for column in range(points.shape[1]):
                origins[labels[row], column] = points[row, column]
            unseen -= 1
            if not unseen:
                return


@kernel
def add_rows(
    first: int,
    last: int,
    points: Floats,
    weights: Floats,
    labels: Indices,
    origins: Floats,
    sums: Floats,
) -> None:
    """Add the pull and then the mass of those rows to `sums`, in the order of the rows."""
    columns = points.shape[1]
    for row in range(first, last):
        label, weight = labels[row], weights[row]
        for column in range(columns):
            sums[label, column] += weight * (points[row, column] - origins[label, column])
        sums[label, columns] += weight
