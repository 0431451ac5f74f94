"""Sums over each cluster's points, taken afresh."""

from bdca_solver.arrays import Floats
from bdca_solver.clustering.kernels.lanes import (
    add_square,
    filled,
    load,
    select,
    total,
)
from bdca_solver.clustering.narrow.owners import owner_of
from bdca_solver.clustering.narrow.state import Tiles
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
