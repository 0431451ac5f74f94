"""Sums over each cluster's points, taken afresh."""

from bdca_solver.arrays import Floats
from bdca_solver.clustering.kernels.lanes import (
    add_square,
    filled,
    load,
    select,
    total,
)
from bdca_solver.clustering.kernels.narrow.owners import owner_of
from bdca_solver.clustering.kernels.narrow.state import Tiles
from bdca_solver.compiler import kernel

MASS, INERTIA, SIZE = -3, -2, -1
"""The columns that follow the d columns of the residual sum in a row of sums."""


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
            sums[owner, INERTIA] += total(squares * weights)
            sums[owner, SIZE] += total(select(members, 1.0, 0.0))


@kernel
def add_beyond_planes(
    first: int, last: int, tiles: Tiles, centres: Floats, planes: Floats, sums: Floats
) -> None:
    """Add the residual sum and the mass of the points beyond their cluster's plane to `sums`.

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
