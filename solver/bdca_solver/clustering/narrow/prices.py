"""The exact price of putting any centre on any of some points, as in FasterPAM.

It is the change in the sum of squares before a descent. The new place wins the points that are
nearer to it than to their centre, and the points of the centre that has left go to their runners-up
or to the new place.
"""

from bdca_solver.arrays import Floats
from bdca_solver.clustering.kernels.lanes import (
    filled,
    greater,
    least,
    lesser,
    load,
    select,
    store,
    total,
)
from bdca_solver.clustering.narrow.distances import squared_distances
from bdca_solver.clustering.narrow.owners import owner_of
from bdca_solver.clustering.narrow.state import Tiles
from bdca_solver.compiler import kernel


@kernel
def write_squares(first: int, last: int, tiles: Tiles, centres: Floats, own: Floats) -> None:
    """Write the squared distance of each slot in those blocks to its centre."""
    for block in range(first, last):
        squares = filled(0.0)
        for index in range(tiles.owner_counts[block]):
            owner, members = owner_of(tiles, block, index)
            squares = select(
                members, squared_distances(tiles.blocks, block, centres, owner), squares
            )
        store(own, block, squares)


@kernel
def add_losses(
    first: int, last: int, tiles: Tiles, centres: Floats, own: Floats, second: Floats, sums: Floats
) -> None:
    """Add to `sums`, of shape (1, k), what those blocks' points would lose with their centre.

    Each slot's squared distances to its centre and to its runner-up go into `own` and `second`.
    They count for no more than `own` holds at first.
    """
    for block in range(first, last):
        nearest = runner_up = load(own, block)
        for centre in range(len(centres)):
            squares = squared_distances(tiles.blocks, block, centres, centre)
            runner_up = lesser(runner_up, greater(nearest, squares))
            nearest = lesser(nearest, squares)
        store(own, block, nearest)
        store(second, block, runner_up)
        losses = (runner_up - nearest) * load(tiles.weights, block)
        for index in range(tiles.owner_counts[block]):
            owner, members = owner_of(tiles, block, index)
            sums[0, owner] += total(select(members, losses, 0.0))


@kernel
def add_reliefs(
    first: int, last: int, tiles: Tiles, targets: Floats, own: Floats, second: Floats, sums: Floats
) -> None:
    """Add to `sums`, of shape (m, k + 1), what a centre on each target would do for those blocks.

    A row says by how much it would lessen each centre's loss, and last what it would gain.
    """
    for block in range(first, last):
        for target in range(len(targets)):
            squares = squared_distances(tiles.blocks, block, targets, target)
            if least(squares - load(second, block)) < 0:
                nearest, runner_up = load(own, block), load(second, block)
                weights, squares = load(tiles.weights, block), lesser(squares, runner_up)
                sums[target, -1] += total((nearest - lesser(squares, nearest)) * weights)
                reliefs = (runner_up - greater(squares, nearest)) * weights
                for index in range(tiles.owner_counts[block]):
                    owner, members = owner_of(tiles, block, index)
                    sums[target, owner] += total(select(members, reliefs, 0.0))
