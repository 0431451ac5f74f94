"""The published algorithms' view of clustering: φ at a point, and along every axis from it."""

import math

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.kernels.lanes import lesser, load, select, square_root, total
from bdca_solver.clustering.narrow.distances import squared_distances
from bdca_solver.clustering.narrow.moves import sum_of_squares
from bdca_solver.clustering.narrow.passes import place
from bdca_solver.clustering.narrow.state import Scratch, State, Tiles
from bdca_solver.compiler import kernel

_FARTHEST = 1e154
"""The square of a longer move would overflow."""


@kernel
def evaluate(state: State, scratch: Scratch, centres: Floats) -> float:
    """`place`, then `sum_of_squares`; or infinity, with nothing moved, for centres out of range."""
    for centre in range(len(centres)):
        square = 0.0
        for column in range(centres.shape[1]):
            square += (centres[centre, column] - state.tiles.blocks[0, column, 0]) ** 2
        if not square < _FARTHEST**2:
            return math.inf
    place(state, scratch, centres, 0.0)
    return sum_of_squares(state.clusters)


@kernel
def add_axis_changes(
    first: int,
    last: int,
    tiles: Tiles,
    centres: Floats,
    labels: Indices,
    nearest: Floats,
    second: Floats,
    step: float,
    changes: Floats,
) -> None:
    """Add the change in those blocks' sum of squares for each move of one coordinate by ±`step`.

    `labels`, `nearest` and `second` give each slot's nearest centre and its two least squared
    distances. `changes` has shape (2, k · d): a row for each sign.
    """
    columns = centres.shape[1]
    for block in range(first, last):
        weights, own = load(tiles.weights, block), load(nearest, block)
        owners, fallback = load(labels, block), load(second, block) - own
        within = square_root(own) + abs(step)
        within = within * within * (1 + 1e-12)
        for centre in range(len(centres)):
            squares = squared_distances(tiles.blocks, block, centres, centre)
            if squares <= within:
                # Differences from `own`, which keep their digits however short the step.
                excess, worst = squares - own, select(owners == centre, fallback, 0.0)
                for column in range(columns):
                    twice = load(tiles.blocks, block * columns + column) - centres[centre, column]
                    twice = twice + twice
                    forward = lesser(excess + (step - twice) * step, worst)
                    backward = lesser(excess + (step + twice) * step, worst)
                    changes[0, centre * columns + column] += total(forward * weights)
                    changes[1, centre * columns + column] += total(backward * weights)
